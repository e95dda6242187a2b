"""Runs a script in a process of its own, so that nothing it does or prints reaches ours."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from pce_app.model.errors import SetupError, unknown
from pce_app.model.fields import Json
from pce_app.model.files.text import read_bytes
from pce_app.topologies.graph import Graph

TIME_LIMIT_S = 60.0
_GRACE_S = 10  # the child ends itself at the limit, and says at which line
_CHOICES_SHOWN = 16
_SOURCE = re.compile(r"(?is)(.*?\.py)(?::(.*))?")
_NO_TOPO = (
    "the script has no Topo class and no `topos`; "
    "a network that is built with net.addSwitch() cannot be imported"
)


class Script(NamedTuple):
    path: str
    wanted: str  # NAME,3,k=2

    @property
    def name(self) -> str:
        return self.wanted.partition(",")[0]


class Topo(NamedTuple):
    """The options of each part, as given to Mininet and in the order in which it builds them."""

    switches: dict[str, Json]
    hosts: dict[str, Json]
    links: list[Json]


def script_in(source: str) -> Script | None:
    found = _SOURCE.fullmatch(source)
    return Script(found[1], found[2] or "") if found else None


def run_script(script: Script, graph: Graph) -> Topo:
    text = read_bytes(Path(script.path))
    answer = _answer(script, graph)
    if "error" in answer:
        raise graph.error(answer.get("line"), answer["error"])
    if "choices" in answer:
        raise graph.error(None, _which(script, answer["choices"]))
    if stop := answer["stop"]:
        graph.assumptions.append(f"stopped at line {stop['line']}, where {stop['error']}")
    graph.assume("calls in the script are skipped", answer["skipped"])
    graph.assume(
        "only the Topo is read, so addresses that the script sets otherwise must be written in",
        (word for word in ("ipBase", "setIP", "setMAC") if word.encode() in text),
    )
    return Topo(dict(answer["switches"]), dict(answer["hosts"]), answer["links"])


def _answer(script: Script, graph: Graph) -> Json:
    child = str(Path(__file__).with_name("child.py"))
    try:
        done = subprocess.run(
            # -B leaves no __pycache__ beside the script, and -P keeps our folder off its path.
            [sys.executable, "-B", "-P", child, *script, str(TIME_LIMIT_S)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIME_LIMIT_S + _GRACE_S,
        )
    except subprocess.TimeoutExpired:
        raise graph.error(None, f"the script is still running after {TIME_LIMIT_S:g} s") from None
    try:
        return dict(json.loads(done.stdout))
    except ValueError:
        if done.returncode and done.stderr:  # the script's own output never comes here
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise SetupError(f"cannot load Mininet's Python package: {cause}") from None
        raise graph.error(None, f"the script ended Python, with status {done.returncode}") from None


def _which(script: Script, choices: list[str]) -> str:
    if not choices:
        return _NO_TOPO
    if script.name:
        return unknown("topology", script.name, choices)
    shown = ", ".join(choices[:_CHOICES_SHOWN])
    return f"name the topology, as in {script.path}:{choices[0]}; the script has {shown}"
