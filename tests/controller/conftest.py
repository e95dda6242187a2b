import pytest

from tests.commands import lines, quick
from tests.labs import lab_running


@pytest.fixture(scope="module")
def controllers():
    with lab_running("three-domain", "--no-switches") as lab:
        yield lab


@pytest.fixture
def lab(controllers):
    yield controllers
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])
