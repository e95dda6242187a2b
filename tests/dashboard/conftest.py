import pytest
from playwright.sync_api import expect

from tests.commands import lines, quick
from tests.dashboard.browsing import chromium, serving, visiting


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def url(lab):
    with serving() as address:
        yield address


@pytest.fixture
def page(browser, url):
    with visiting(browser, url) as opened:
        expect(opened.locator("#map .node")).to_have_count(13)
        yield opened
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])
