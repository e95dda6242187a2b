import os
import shlex
import subprocess
import sys

import pytest
import yaml
from jsonschema import Draft202012Validator

from mininet_topos.bundled import BUNDLED
from pce_app.procedures.registry import TREE_PROCEDURES
from tests.commands import lines, quick, result
from tests.model.samples import NETWORK
from tests.tools import require


@pytest.fixture(scope="module")
def validator():
    schema = result("schema")
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_and_split_files_fit_the_schema(validator, tmp_path, name):
    parts = [tmp_path / each["file"] for each in lines("split", name, "--out", tmp_path)]
    for file in (BUNDLED[name], *parts):
        assert list(validator.iter_errors(yaml.safe_load(file.read_text()))) == []


@pytest.mark.parametrize(
    ("old", "new", "is_valid"),
    [
        ("[Zürich, a2]", "[Zürich, a2, 7, {a3: {converter: yes}}, {a4: }]", True),
        ("converter: true, dpid: 1", "converter: 'true', dpid: '0x1', lon: ", True),
        ("{keepalive_s: 10}", "", True),
        ("{keepalive_s: 10}", "{allowed_clients: [10.0.0.0/8]}", True),
        ("metric: 10", "metric: 1e3", True),
        ("metric: 10", "metrc: 10", False),
        ("metric: 10", "metric: 0", False),
        ("metric: 10", "metric: ten", False),
        ("wavelengths: 40", "wavelengths: 1.5", False),
        ("lat: 48.86", "lat: 91", False),
        ("converter: true", "converter: maybe", False),
        ("version: 1", "version: 2", False),
        ("[Zürich, a2]", "[]", False),
        ("node: b2, ", "", False),
    ],
)
def test_the_schema_agrees_with_the_reader(validator, tmp_path, old, new, is_valid):
    assert old in NETWORK
    (tmp_path / "net.yaml").write_text(text := NETWORK.replace(old, new))
    quick("check", tmp_path / "net.yaml", status=0 if is_valid else 2)
    assert validator.is_valid(yaml.safe_load(text)) == is_valid


# Each loads the script, and prints what the Tab key would offer. Only a terminal has `compadd`.
PRESS_TAB = {
    "bash": """eval "$(pce completion bash)"; COMP_WORDS=($LINE)
        COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _pce_completion pce; echo "${COMPREPLY[@]}" """,
    "zsh": """compdef() { :; }; compadd() { echo ${(P)@[-1]}; }; eval "$(pce completion zsh)"
        words=(${=LINE}); CURRENT=$#words; _pce_completion; true""",
    "fish": "pce completion fish | source; complete -C $LINE",
}


def offered(shell, line, directory):
    (command := directory / "pce").write_text(
        f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m pce_app "$@"\n'
    )
    command.chmod(0o755)
    variables = {"PATH": f"{directory}:{os.environ['PATH']}", "HOME": str(directory), "LINE": line}
    variables["PYTHONPATH"] = os.pathsep.join(sys.path)
    words = [require(shell), "-c", PRESS_TAB[shell]]
    done = subprocess.run(words, cwd=directory, env=variables, capture_output=True, text=True)
    assert done.stderr == ""
    return set(done.stdout.split())


@pytest.mark.parametrize("shell", PRESS_TAB)
def test_a_shell_completes_bundled_networks_and_files(shell, tmp_path):
    for name in ("new.yaml", "notes.txt"):
        (tmp_path / name).touch()
    bundled = {"nine-domain", "nsfnet", "nsfnet-flex"}
    assert offered(shell, "pce lab up n", tmp_path) == bundled | {"new.yaml"}


def test_procedures_hosts_and_other_files_are_completed(tmp_path):
    (tmp_path / "zoo.yaml").touch()
    mbrp = {name for name in TREE_PROCEDURES if name.startswith("mb")}
    assert offered("bash", "pce tree nsfnet --procedure mb", tmp_path) == mbrp
    assert offered("bash", "pce simulate nsfnet --procedure g", tmp_path) == {"guided"}
    assert offered("bash", "pce path three-domain h1 h", tmp_path) == {"h1", "h2", "h3"}
    assert offered("fish", "pce check zo", tmp_path) == {"zoo.yaml"}
