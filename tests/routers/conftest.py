import pytest

from tests.routers.bench import Bench


@pytest.fixture
def bench():
    return Bench().connect()
