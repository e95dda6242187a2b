"""The flexible grid on the page. Where a block is, is measured in the browser."""

import pytest
from playwright.sync_api import expect

from mininet_topos.bundled import BUNDLED
from tests.commands import lines, quick, result
from tests.dashboard.browsing import ask, choose_link, visiting
from tests.labs import lab_running

GUARD = 2
SLOTS = {"a2": 100, "b1": 320}  # of the link from that node along the upper row; the others 32
# In slots: where each block of a row starts, its width, and its guard's.
MEASURED = """(row, slots) => {
  const { x, width } = row.getBoundingClientRect();
  const inSlots = (px) => Math.round((px / width) * slots);
  return [width / slots, [...row.children].map((block) => {
    const box = block.getBoundingClientRect();
    const guard = block.querySelector(".guard")?.getBoundingClientRect();
    return [box.x - x, box.width, guard?.width ?? 0].map(inSlots);
  })];
}"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    text = BUNDLED["three-domain-flex"].read_text()
    text = text.replace("b: b1,", "b: b1, slots: 100,").replace("b: b3,", "b: b3, slots: 320,")
    text = text.replace("b: c1,", "b: c1, slots: 0, wavelengths: 4,")
    file = tmp_path_factory.mktemp("spectrum") / "network.yaml"
    file.write_text(text)
    flags = ("--no-switches", "--no-validators", "--set", f"flexgrid.guard_slots={GUARD}")
    with lab_running(file, *flags) as running:
        yield running


@pytest.fixture(scope="module")
def opened(browser, url):
    with visiting(browser, url) as page:
        expect(page.locator("#map .node")).to_have_count(12)
        yield page


@pytest.fixture
def page(opened):
    yield opened
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])


def drawn(group, a, b, slots=32):
    slot_px, blocks = group.get_by_label(f"Slots from {a} to {b}").evaluate(MEASURED, slots)
    assert slot_px >= 3
    return blocks


def test_a_lightpath_is_drawn_link_by_link_among_the_others(page, lab):
    other = result("lsp", "add", "a1", "b3", "--gbps", 200, "--unidirectional", "--rwa", "ksp-ff")
    said = ask(page, kind="lightpath", source="h1", destination="h3", gbps="100", rwa="ksp-ff")
    lsp_id = said.split()[0]
    along = page.get_by_role("group", name=f"Along {lsp_id}")
    expect(along.locator(".selected")).to_have_count(5)
    expect(along).to_contain_text("b5 → c1fixed grid")
    # 200 Gb/s is 4 slots of 16QAM or 6 of 8QAM, and 100 Gb/s 2 of 16QAM or 4 of QPSK.
    for a, b in (("a1", "a2"), ("a2", "b1")):
        assert drawn(along, a, b, SLOTS.get(a, 32)) == [[0, 6, GUARD], [6, 4, GUARD]]
    assert drawn(along, "b1", "b3", 320) == [[0, 8, GUARD], [8, 6, GUARD]]
    assert drawn(along, "b3", "b5") == [[8, 6, GUARD]]
    expect(page.locator("#lsp table", has_text="Light")).to_contain_text("b1 → b5QPSK8 to 136")
    expect(page.locator("#lsps [aria-pressed=true]")).to_contain_text("100 Gb/s")

    detail = page.locator("#spectrum-detail")
    along.locator(".selected").nth(2).hover()
    expect(detail).to_contain_text(f"{lsp_id}: 100 Gb/s in QPSK on slots 8 to 13 (6 slots, 75 GHz")
    lab.change_link("b1", "b3", {"length_km": 1801})
    expect(page.locator("#lsp p.bad")).to_contain_text("longer than its modulation reaches")
    lab.change_link("b1", "b3", {"length_km": 700})

    page.mouse.move(0, 0)
    along.locator(".selected").first.focus()
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    expect(detail).to_contain_text(f"{other['id']}: 200 Gb/s in 16QAM on slots 0 to 5")
    page.keyboard.press("Enter")
    expect(page.locator("#lsp-heading")).to_contain_text(other["id"])


def test_a_link_has_each_direction_its_load_and_what_is_only_held(page):
    result("lsp", "add", "a1", "a3", "--gbps", 1300, "--unidirectional", "--rwa", "ksp-ff")

    def with_a_hold(route):
        """A real one lasts only from a computation to its set-up."""
        state = route.fetch().json()
        state["links"][1]["b_to_a"]["channels"] += [3, 4, 5, 9]
        route.fulfill(json=state)

    page.route("**/api/state", with_a_hold)
    choose_link(page, "a1", "a3")
    expect(page.locator("#spectrum .held")).to_have_count(2)
    assert drawn(page, "a3", "a1") == [[3, 3, 0], [9, 1, 0]]
    page.unroute_all(behavior="wait")
    assert drawn(page, "a1", "a3") == [[0, 28, GUARD]]
    expect(page.locator("#link")).to_contain_text("a1 → a3: 28 of 32 slots in use")
    expect(page.locator("#map .link.full")).to_have_count(1)


def test_the_form_names_the_default_policy_and_a_pair_has_two_routes_of_slots(page):
    ends = {"kind": "lightpath", "source": "h1", "destination": "h3"}
    assert "not both" in ask(page, "Compute only", **ends, gbps="100", rate="10G", rwa="")
    expect(page.locator("[name=rwa] option:checked")).to_have_text("Default: priced")
    assert "Cost 2800" in ask(page, "Compute only", rate="")
    expect(page.locator("#lsp table", has_text="Light in A")).to_contain_text("16QAM")
    lsp_id = ask(page, protect="link").split()[0]
    expect(page.get_by_role("group", name=f"{lsp_id}, backup").locator(".block")).to_have_count(6)
