import pytest

from tests.engine.routers.bench import Bench


@pytest.fixture
def bench():
    return Bench().connect()
