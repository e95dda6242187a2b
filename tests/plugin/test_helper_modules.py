"""The user's own modules that a plugin imports are run as they are now."""

import sys
from pathlib import Path

import pytest

import pce_app
from pce_app.hosting import loader
from tests.commands import quick, result
from tests.plugin import files

SIMULATE = ("simulate", "three-domain", "--load", 5, "--requests", 20, "--workers", 1)
COUNTING = "from {} import NUMBER\ndef __init__(self):\n    self.pce.count('n', self.NUMBER)"


@pytest.fixture(autouse=True)
def with_bytecode_and_no_modules_left(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield
    for name in [each for each in sys.modules if each.startswith("my_")]:
        del sys.modules[name]


def write(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text)


def noting(module, name):
    method = (
        f"from {module} import NUMBER\ndef weight(s, _):\n s.pce.note(str(s.NUMBER))\n return 1"
    )
    return files.write(method, name=name)


def noted_by(name):
    network = pce_app.load_network("three-domain")
    return pce_app.path(network, "h1", "h3", procedure=name)["notes"]


def beside_a_helper(folder, weight):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "my_weights.py").write_text(f"def of(link):\n    return {weight}\n")
    method = "def weight(self, link):\n    import my_weights\n    return my_weights.of(link)"
    return files.write(method, name=folder, folder=folder)


def test_a_file_gets_the_module_beside_it_as_it_is_now_and_never_anothers():
    network = pce_app.load_network("three-domain")
    for weight, cost in (("1", 38), ("link.metric", 14)):
        pce_app.load_plugin(beside_a_helper("one", weight))
        assert pce_app.path(network, "h1", "h3", procedure="one")["cost"] == cost
    with pytest.raises(pce_app.InputError, match=r"would give \S+one/my_weights.py and not"):
        pce_app.load_plugin(beside_a_helper("another", 1))


@pytest.mark.parametrize(
    ("plugin", "folder", "module", "helper"),
    [
        ("my_plugin.py", ".", "my_numbers", "my_numbers.py"),
        ("my_plugin.py", ".", "my_folder.numbers", "my_folder/numbers.py"),
        ("my_plugin", "path", "my_numbers", "path/my_numbers.py"),
        ("path/my_pack/my_plugin.py", "path/my_pack", "my_pack.n", "path/my_pack/n.py"),
    ],
)
def test_a_checkpoint_is_not_used_once_a_helper_has_changed(plugin, folder, module, helper):
    write("path/my_pack/__init__.py", "")
    sys.path.append(str(Path("path").absolute()))
    files.write(COUNTING.format(module), name="my_plugin", folder=folder)
    asked = (*SIMULATE, "--plugin", plugin, "--procedure", "my_plugin", "--warm-up", 0)
    counts = []
    for number in (1, 7):
        write(helper, f"NUMBER = {number}")
        counts.append(result(*asked, "--checkpoint", "kept")["counters"]["n"])
    assert counts[1] == 7 * counts[0] > 0
    assert "is an input" in quick(*asked, "--csv", helper, status=2).stderr


def test_a_script_may_rewrite_a_helper_that_two_plugins_reach_in_different_ways():
    write("my_relay.py", "from my_numbers import NUMBER")
    plugins = {"near": noting("my_numbers", "near"), "far": noting("my_relay", "far")}
    for number in (1, 2, 3, 4, 1):
        write("my_numbers.py", f"NUMBER = {number}")
        for name, file in plugins.items():
            pce_app.load_plugin(file)
            assert noted_by(name) == [str(number)]


def test_a_helper_that_has_not_changed_keeps_its_state():
    write("my_numbers.py", "NUMBER = 1")
    pce_app.load_plugin(noting("my_numbers", "one"))
    sys.modules["my_numbers"].NUMBER = 5
    pce_app.load_plugin(noting("my_numbers", "two"))
    assert noted_by("two") == ["5"]


def test_a_worker_that_lives_on_takes_up_an_edit():
    write("my_numbers.py", "NUMBER = 1")
    before = loader.source_of(noting("my_numbers", "mine"))
    loader.plugins_in(before)
    write("my_numbers.py", "NUMBER = 2")
    (plugin,) = loader.plugins_in(before._replace(version="as another process saw it"))
    assert plugin.implementation.NUMBER == 2
