"""The reference pages keep up with the code."""

import re
from pathlib import Path

import pytest

from pce_app.cli.main import pce
from pce_app.model.errors import Cause
from pce_app.model.files.schema import LinkEntry
from pce_app.model.request import Request
from pce_app.model.settings import Settings
from pce_app.model.te import I3tfpSettings
from pce_app.pcep.objects import OBJECTS
from pce_app.pcep.tlvs import TLVS
from pce_app.procedures.registry import PATH_PROCEDURES, TREE_PROCEDURES

PROJECT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in [PROJECT / "README.md", *PROJECT.glob("docs/*.md")]}


def test_every_code_point_of_ours_is_listed():
    ours = [f"| {code} | {kind.__name__} |" for code, kind in TLVS.kinds.items() if code >= 65504]
    ours += [
        f"| {c >> 4}/{c & 15} | {k.__name__} |" for c, k in OBJECTS.kinds.items() if c >= 248 << 4
    ]
    assert [row for row in ours if row not in PAGES[PROJECT / "docs/pcep.md"]] == []


def test_every_key_field_cause_procedure_and_command_is_named():
    names = [
        key for each in (Settings, I3tfpSettings, LinkEntry, Request) for key in each.model_fields
    ]
    names += [*(cause.label for cause in Cause), *PATH_PROCEDURES, *TREE_PROCEDURES]
    text = "".join(PAGES.values())
    assert [name for name in names if f"`{name}`" not in text] == []
    assert [name for name in pce.commands if f"pce {name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
