import re

import pytest
from playwright.sync_api import expect

from mininet_topos import traffic
from tests.dashboard.browsing import ask, choose_link, expect_route, press, serving, visiting
from tests.labs import installed, lab_running, traffic_returns

pytestmark = pytest.mark.lab


def test_an_lsp_made_in_the_browser_carries_pings_and_moves_after_a_cut(browser):
    with (
        lab_running("three-domain", "--no-validators") as lab,
        serving() as url,
        visiting(browser, url) as page,
    ):
        assert "is up" in ask(page, source="h1", destination="h3")
        expect_route(page, "a1 a3 b2 b4 b6 c2 c3 c4")
        assert traffic.ping(lab, "h1", "h3")["ok"]
        expect(page.locator("#lsp td:nth-child(2)")).to_have_text([re.compile(r"\d+ / \d+")] * 7)
        expect(page.locator("#lsp td:nth-child(3)")).to_have_text(["3 / 3"] * 7)
        choose_link(page, "a3", "b2")
        assert "is cut" in press(page, "Cut")
        expect_route(page, "a1 a2 b1 b3 b5 c1 c4")
        expect(page.locator("#map .link.failed")).to_have_count(1)
        expect(page.locator("#exchange")).to_contain_text("PCInitiate")
        traffic_returns(lab, "h1", "h3")
        assert "is removed" in press(page, "Remove")
        assert installed(lab) == []
        press(page, "Restore")
        assert "is up" in ask(page, protect="link")
        assert traffic.ping(lab, "h1", "h3")["ok"]
        expect(page.locator("#lsp td:nth-child(3)")).to_have_text(["3 / 3"] * 7 + ["0 / 0"] * 6)
