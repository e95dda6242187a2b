"""No name, argument, flag, key or setting of a release vanishes. For REST, see test_lab.py."""

import json

import pytest

from tests.releases.surfaces import Surface, of_schema
from tests.releases.versions import NEW, PROBES, Version


def test_python_and_the_commands_take_all_that_they_took(old):
    before, now = (Surface(**json.loads(each.run(PROBES / "surface.py"))) for each in (old, NEW))
    assert "pce lsp add: --bandwidth takes 1" in before.offered
    assert "pce_app.path: source at 1" in before.offered
    assert now.breaks(before) == []


def test_network_files_and_settings_keep_their_keys_and_defaults(old):
    before, now = (
        of_schema("file", json.loads(each.run(each.root / "pce_app/__main__.py", "schema")))
        for each in (old, NEW)
    )
    assert "file.settings.optics.grid_ghz" in before.offered
    assert "file.links.*.mtu: defaults to 1500" in before.offered
    assert now.breaks(before) == []


def test_the_installed_package_cannot_stand_in_for_a_release(tmp_path):
    with pytest.raises(AssertionError, match=r"is not under|No module named"):
        Version(tmp_path).run(PROBES / "surface.py")
