"""How plugins get in, with their settings, and what is said when they cannot."""

import sys
from pathlib import Path

import pytest

import pce_app
from pce_app.hosting import loader
from tests.commands import pce, quick, result
from tests.plugin import files

PATH = ("path", "three-domain", "h1", "h3")
MINE = (*PATH, "--plugin", "mine.py", "--procedure", "mine")
HEAD = "from pce_app.plugin import *\n"
POLICY = f"{HEAD}class P(WavelengthPolicy):\n def channel(s, d, links, free): ...\n"
BODY = "    async def compute(self, demand): ...\n    async def answer(self, call): ...\n"


def the_one_line(*arguments):
    (line,) = quick(*arguments, status=2).stderr.splitlines()
    return line


@pytest.mark.parametrize("kind", ["path", "tree", "rwa"])
def test_a_starter_is_short_and_runs_the_commands_in_its_docstring(kind):
    assert result("plugin", "new", "my-idea", "--kind", kind)["file"] == "my_idea.py"
    text = Path("my_idea.py").read_text()
    assert len(text.splitlines()) <= 70
    check, *runs = (line.split()[1:] for line in text.splitlines() if line.startswith("pce "))
    quick(*check, "--networks", 5)
    assert runs
    for run in runs:
        assert "my-idea" in quick(*run, *(["--requests", 100] if kind == "rwa" else [])).stdout


@pytest.mark.parametrize("name", ["3d", "settings-", "link", "none", "starter"])
def test_any_good_name_gives_a_starter_that_runs(name):
    quick("plugin", "new", name, "--out", "x.py")
    assert result(*PATH, "--plugin", "x.py", "--procedure", name)["cost"] == 14


def test_a_starter_replaces_nothing():
    Path("mine.py").write_text("precious")
    assert "mine.py exists" in the_one_line("plugin", "new", "mine")
    assert Path("mine.py").read_text() == "precious"
    assert "in use by a built-in" in the_one_line("plugin", "new", "brpc")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "no class that derives from"),
        ("x = 1\ndef f(:\n", 2, "SyntaxError"),
        ("\n\nimport no_such_thing\n", 3, "No module named 'no_such_thing'"),
        ("import json\ndef f():\n    json.loads('')\nf()\n", 3, "JSONDecodeError"),
        ("\nraise SystemExit(0)\n", 2, "SystemExit"),
        ("from pce_app.plugin import Procedur\n", 1, "cannot import name 'Procedur'"),
        (f"{HEAD}class P(PathProcedure):\n{BODY}", 2, "P needs a name"),
        (f"{HEAD}class P(PathProcedure):\n    name = 'My Own'\n{BODY}", 2, "small letters"),
        (f"{HEAD}class P(PathProcedure):\n    name = 'brpc'\n{BODY}", 2, "in use by a built-in"),
        (f"{HEAD}class P(PathProcedure):\n    name = 'ksp-ff'\n{BODY}", 2, "in use by a built-in"),
        (f"{HEAD}class P(PathProcedure):\n    name = 'i3tfp'\n{BODY}", 2, "in use by a setting"),
        (f"{HEAD}class P(PathProcedure):\n    name = 'p'\n", 2, "needs `async def compute`"),
        (f"{HEAD}class P(TreeProcedure):\n    name = 'p'\n    def build(s, j): ...\n", 2, "async"),
        (
            f"{HEAD}class P(TreeProcedure):\n name = 'p'\n async def build(s, j): yield\n",
            2,
            "`yield`",
        ),
        (
            f"{HEAD}class P(PathProcedure):\n    name = 'p'\n{BODY}    def neighbor_up(s): ...\n",
            2,
            "did you mean neighbour_up",
        ),
        (f"{HEAD}class P(WavelengthPolicy):\n    name = 'p'\n", 2, "`def rank` or `def channel`"),
        (f"{POLICY} name = 'p'\n candidate_order = 'hop'", 2, "'hop'; did you mean 'hops'?"),
        (f"{POLICY} name = 'p'\n candidate_order = None", 2, "unknown candidate_order 'None'"),
        (f"{POLICY} name = 'p'\n candidate_count = 0", 2, "must be from 1 to 1000, not 0"),
        (f"{POLICY} name = 'best-fit'", 2, "policy; give yours another, such as 'my-best-fit'"),
        (
            f"{HEAD}class P(PathProcedure):\n    name = 'p'\n    settings = {{}}\n{BODY}",
            2,
            "dataclass",
        ),
        (
            HEAD + "".join(f"class {n}(PathProcedure):\n    name = 'p'\n{BODY}" for n in "PQ"),
            6,
            "in use on line 2",
        ),
    ],
)
def test_a_file_that_cannot_load_gives_one_line_with_its_place(text, line, words):
    Path("mine.py").write_text(text)
    said = the_one_line(*MINE)
    assert f"mine.py, line {line}: " in said
    assert words in said


def test_a_plugin_that_is_missing_is_named():
    assert "mine.py" in the_one_line(*MINE)
    assert "no plugin file or module 'my.module'" in the_one_line(*PATH, "--plugin", "my.module")
    files.write()
    assert "write mine.py" in the_one_line(*PATH, "--plugin", "mine")
    assert "unknown procedure 'mine'" in the_one_line(*PATH, "--procedure", "mine")


def test_a_plugin_that_is_unused_or_of_another_kind_is_pointed_out():
    files.write(kind="rwa")
    assert "It is a wavelength policy" in the_one_line(*MINE)
    simulate = ("simulate", "three-domain", "--load", 1, "--requests", 10, "--workers", 1)
    for command in (PATH, ("tree", *PATH[1:]), simulate):
        assert "mine is loaded and not used" in quick(*command, "--plugin", "mine.py").stderr


def test_two_files_cannot_share_a_name():
    Path("other").mkdir()
    first, second = files.write(), files.write(folder="other")
    said = the_one_line(*MINE, "--plugin", second)
    assert f"{second}, line " in said
    assert f"the name 'mine' is in use by {first}, line " in said
    quick(*MINE, "--plugin", first)


def test_a_network_file_or_a_request_loads_no_code():
    Path("mine.py").write_text("open('ran', 'w')")
    network = "{domains: {A: {nodes: [a, b]}}, links: [{a: a, b: b}], %s}"
    Path("named.yaml").write_text(network % "settings: {plugins: {mine: {x: 1}}}")
    Path("listed.yaml").write_text(network % "plugins: [mine.py]")
    assert "mine, which is not loaded" in pce("path", "named.yaml", "a", "b").stderr
    assert "plugins" in the_one_line("path", "listed.yaml", "a", "b")
    for name in ("mine", "mine.py"):
        assert name in the_one_line("path", "named.yaml", "a", "b", "--procedure", name)
    assert not Path("ran").exists()


def test_an_installed_entry_point_needs_no_flag_and_a_broken_one_stops_nothing(monkeypatch):
    files.write(name="whole")
    files.write(name="part")
    Path("broken.py").write_text("\n1 / 0\n")
    (record := Path("mine-1.dist-info")).mkdir()
    (record / "METADATA").write_text("Name: mine\nVersion: 1\n")
    entries = "[pce_app.plugins]\na = whole\nb = part:Changed\nc = broken\n"
    (record / "entry_points.txt").write_text(entries)
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    simulate = ("simulate", "three-domain", "--load", 1, "--requests", 20, "--workers", 2)
    done = pce(*simulate, "--procedure", "whole", "--procedure", "part")
    assert "routes_weighed" in done.stdout
    (warning,) = done.stderr.splitlines()
    assert "broken.py, line 2: ZeroDivisionError" in warning


def test_a_module_a_class_and_a_changed_file_load_from_python(monkeypatch):
    network = pce_app.load_network("three-domain")
    monkeypatch.syspath_prepend(files.write(name="in_module").parent)
    monkeypatch.delitem(sys.modules, "in_module", raising=False)
    assert pce_app.load_plugin("in_module") == ["in_module"]

    class InNotebook(sys.modules.pop("in_module").Changed):
        name = "in-notebook"

    assert pce_app.load_plugin(InNotebook) == ["in-notebook"]
    assert pce_app.path(network, "h1", "h3", procedure="in-notebook")["cost"] == 14
    for body, cost in (("", 14), ("def weight(self, link):\n    return 1", 38)):
        pce_app.load_plugin(files.write(body))
        assert pce_app.path(network, "h1", "h3", procedure="mine")["cost"] == cost
    assert {each.name for each in loader.loaded()} == {"in_module", "in-notebook", "mine"}


SETTINGS = """
    @dataclass
    class Mine:
        steps: int = 1
        fast: bool = False
        avoid: tuple[str, ...] = ()
        graph: random.Random = None
        untyped = 1

        def __post_init__(self):
            if self.steps < 0:
                raise ValueError("steps cannot be negative")

    settings = Mine()

    def weight(self, link):
        self.pce.note(repr(tuple(vars(self.settings).values())[:3]))
        return 1
"""


def test_settings_come_from_the_class_the_file_and_the_flag():
    files.write(SETTINGS)
    assert result(*MINE)["notes"] == ["(1, False, ())"]
    Path("net.yaml").write_text(
        "{domains: {A: {nodes: [a, b]}}, links: [{a: a, b: b}],"
        " settings: {plugins: {mine: {steps: 2, avoid: [x]}}}}"
    )
    in_file = ("path", "net.yaml", "a", "b", *MINE[4:])
    assert result(*in_file)["notes"] == ["(2, False, ('x',))"]
    flags = ("--set", "mine.fast=true", "--set", "mine.avoid=y,z")
    assert result(*in_file, *flags)["notes"] == ["(2, True, ('y', 'z'))"]


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("mine.stepz=1", "unknown key 'stepz'"),
        ("mine.steps=many", "steps"),
        ("mine.steps=-1", "steps cannot be negative"),
        ("mine.untyped=2", "untyped needs a type"),
        ("mine.graph=2", "graph: a field whose type is a class of your own"),
        ("mine=1", "mine.KEY=VALUE"),
        ("mien.steps=1", "mien"),
        ("plugins.mien.steps=1", "unknown plugin 'mien'"),
    ],
)
def test_a_bad_setting_is_named(assignment, words):
    files.write(SETTINGS)
    assert words in the_one_line(*MINE, "--set", assignment)


def test_a_settings_own_bounds_hold():
    files.write("""
        @dataclass
        class Mine:
            hop_penalty: float = __import__("dataclasses").field(default=1, metadata={"ge": 1})

        settings = Mine()
    """)
    assert "greater than or equal to 1" in the_one_line(*MINE, "--set", "mine.hop_penalty=0")


@pytest.mark.parametrize("decorator", ["dataclass", "__import__('pydantic').dataclasses.dataclass"])
@pytest.mark.parametrize(
    ("hint", "shown"),
    [("set[int]", "{1, 2}"), ("'tuple[int, ...] | None'", "(1, 2)"), ("str | list", "'1,2'")],
)
def test_a_setting_is_converted_by_its_own_type(decorator, hint, shown):
    files.write(f"""
        @{decorator}
        class Mine:
            hop_penalty: float = 0
            given: {hint} = None

        settings = Mine()

        def weight(self, link):
            self.pce.note(repr(self.settings.given))
            return 1
    """)
    assert result(*MINE, "--set", "mine.given=1,2")["notes"] == [shown]


def test_a_named_tuple_is_set_as_a_list_is():
    files.write("""
        @dataclass
        class Mine:
            class Pair(__import__("typing").NamedTuple):
                base: int
                scale: int

            pair: Pair = Pair(0, 1)

        settings = Mine()

        def weight(self, link):
            return self.settings.pair.base + self.settings.pair.scale * link.metric
    """)
    assert result(*MINE, "--set", "mine.pair=1,0")["cost"] == 38


@pytest.mark.parametrize("other", ["limit: int = None", "model: 'ForMypyOnly | None' = None"])
def test_a_field_that_is_not_set_may_have_any_type(other):
    files.write(f"@dataclass\nclass Mine:\n hop_penalty: float = 0\n {other}\nsettings = Mine()")
    assert result(*MINE, "--set", "mine.hop_penalty=30")["cost"] == 38


def test_what_only_looks_like_a_mistake_loads():
    Path("lib/my_tools").mkdir(parents=True)
    Path("lib/my_tools/__init__.py").touch()
    Path("lib/my_tools/.#open.py").symlink_to("nowhere")
    Path("lib/__main__.py").touch()
    methods = """
        neighbours_up = frozenset()
        FAST = object()
        weights = {FAST: 1}

        def weight(self, link):
            import __main__, my_tools
            return sum(self.load_change() for _ in "1")

        def load_change(self):
            return self.weights[self.FAST]
    """
    file = files.write(methods, name="random", folder="lib")
    assert result(*PATH, "--plugin", file, "--procedure", "random", run=pce)["cost"] == 38
