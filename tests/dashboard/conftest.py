import pytest

from tests.dashboard.browsing import chromium


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running
