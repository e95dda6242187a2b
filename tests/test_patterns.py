"""Every regular expression in the source takes linear time on long input.

Nothing is timed: at this length, a quadratic pattern runs into the timeout.
"""

import ast
import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

from pce_app.model.files.json_schema import network_schema

PROJECT = Path(__file__).parents[1]
LENGTH = 150_000
_USES = {"match": "match", "fullmatch": "fullmatch"}  # any other tries every position
_FUNCTIONS = {"compile", "search", "sub", "subn", "split", "findall", "finditer", *_USES}


def calls_in(tree):
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
    ]


def patterns_in(file):
    """Each pattern with its place, and the method that does as much work as the source asks."""
    tree = ast.parse(file.read_text())
    names = {id(n.value): ast.unparse(n.targets[0]) for n in tree.body if isinstance(n, ast.Assign)}
    for call in calls_in(tree):
        if ast.unparse(call.func.value) != "re" or call.func.attr not in _FUNCTIONS:
            continue
        module = import_module(".".join(file.relative_to(PROJECT).with_suffix("").parts))
        known = defaultdict(lambda: "x", vars(module))  # "x" stands for any local variable
        flags = [each for each in call.args[1:] if ast.unparse(each).startswith("re.")]
        pattern = re.compile(*(eval(ast.unparse(e), {}, known) for e in (call.args[0], *flags)))
        name = names.get(id(call))
        users = [each for each in calls_in(tree) if ast.unparse(each.func.value) == name] or [call]
        for method in sorted({_USES.get(each.func.attr, "findall") for each in users}):
            yield pytest.param(pattern, method, id=f"{file.name}:{call.lineno}:{method}")


def texts_for(pattern):
    """A start that may match, a long run of one thing that the pattern knows, and a wrong end."""
    source = pattern.pattern
    source = source.decode("latin-1") if isinstance(source, bytes) else source
    runs = {" ", "1", "a", *(each for each in '\n\t"#/,.-_' if each in source.replace("\\n", "\n"))}
    for run in (*runs, "1 ", "a/"):
        for start in ("", "1", '"'):
            text = f"{start}{run * (LENGTH // len(run))}\x01!"
            yield text.encode() if isinstance(pattern.pattern, bytes) else text


def patterns_of_schema(schema):
    for key, value in schema.items() if isinstance(schema, dict) else enumerate(schema):
        if key == "pattern":
            yield value
        elif isinstance(value, dict | list):
            yield from patterns_of_schema(value)


_FILES = sorted(PROJECT.glob("pce_app/**/*.py"))
PATTERNS = [
    each for file in _FILES if "import re\n" in file.read_text() for each in patterns_in(file)
]
PATTERNS += [
    pytest.param(re.compile(each), "search", id=f"schema:{number}")
    for number, each in enumerate(sorted(set(patterns_of_schema(network_schema()))))
]


@pytest.mark.timeout(20)
@pytest.mark.parametrize(("pattern", "method"), PATTERNS)
def test_long_input_is_no_trouble(pattern, method):
    assert len([getattr(pattern, method)(text) for text in texts_for(pattern)]) >= 15
