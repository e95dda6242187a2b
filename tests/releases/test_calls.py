"""A release's calls that need no lab: both versions make them, on the release's own files."""

import re
import shlex
import shutil

import pytest

from tests.commands import quick
from tests.releases.comparing import lost
from tests.releases.versions import NEW

PATH_PROCEDURES = "per-domain brpc pcf lopcf pruned-flood peer-select h-pce guided"
TREE_PROCEDURES = "per-domain ebb core-tree mdmph mbrp mbrp-simple mbrp-subset"
EQUAL_COST_CHOICES = ("nodes", "domains", "links", "delay_ms", "segments")

THREE = "three-domain.yaml"
PATH = f"pce path {THREE} h1 h3"
SAME = [
    f"pce check {THREE}",
    *(f"pce check {name}" for name in ("three-domain", "nine-domain", "pan-european", "nsfnet")),
    *(f"{PATH} --procedure {name}" for name in PATH_PROCEDURES.split()),
    *(f"{PATH} --rate 40G --architecture {name}" for name in ("riv", "iv", "oriv", "oiv")),
    f"{PATH} --max-delay 10 --unidirectional",
    f"{PATH} --bandwidth 2000",
    f"{PATH} --procedure brpc --domains A,B,C --trace --pcap brpc.pcap",
    f"{PATH} --include a2 --strict",
    f"{PATH} --exclude b2",
    f"{PATH} --rate 100G --explain --set optics.grid_ghz=50",
    f"{PATH} --wavelength --k 3 --metric-bound 2 --rwa ksp-ff",
    f"{PATH} --procedure peer-select --selection round-robin --priority high",
    f"{PATH} --min-line 100 --min-reservable 100 --mpls-te --gmpls --switching psc-1",
    f"{PATH} --mtu 9000 --protection 1+1",
    f"pce path {THREE} --requests requests.csv",
    "pce path nsfnet.yaml n1 n14 --rate 10G",
    *(
        f"pce tree {THREE} h1 h2 h3 --procedure {name} --domain-tree A:B,B:C --bandwidth 5"
        for name in TREE_PROCEDURES.split()
    ),
    f"pce tree {THREE} h1 h2 h3 --domain-tree A:B,B:C --exact",
    f"pce cube B --net {THREE}",
    f"pce split {THREE} --out site",
    f"pce certs {THREE} --out tls",
    "pce generate --domains 6 --nodes 10 --seed 3 --out six.yaml",
    "pce import X=pair.gml --hosts-per-domain 1 --out imported.yaml",
    "pce pcep decode keepalive.hex",
    f"pce simulate {THREE} --load 30 --requests 100 --batches 2 --procedure brpc --workers 1",
    f"pce_app.path('{THREE}', 'h1', 'h3', procedure='brpc', bandwidth_mbps=100, trace=True)",
    f"pce_app.path(network='{THREE}', source='h3', destination='h2', rate='10G', explain=True)",
    f"pce_app.path(pce_app.load_network('{THREE}', {{'prune': False}}), 'h1', 'h3')",
    f"pce_app.path(mininet_topos.load_network('{THREE}'), 'h1', 'h3', max_delay_ms=1)",
    "pce_app.path({'domains': {'A': {'nodes': ['a', 'b']}}, 'links': [{'a': 'a', 'b': 'b'}]},"
    " 'a', 'b')",
    f"pce_app.tree('{THREE}', root='h1', leaves=['h2', 'h3'], domain_tree='A:B,B:C')",
    f"pce_app.simulate('{THREE}', 30, requests=100, seed=2, rates=['10G', '40G'], workers=1,"
    " intra=0.5, high_priority=0.2, holding_s=50, batches=2, warm_up=1, pcep_delay_ms=2,"
    " service_ms=0.5)",
    f"mininet_topos.DomainTopo(mininet_topos.load_network('{THREE}')).names.switches",
    f"mininet_topos.Controllers(mininet_topos.load_network('{THREE}'), 'logs', framework='os-ken',"
    " switches=False, validators=False, tls=False).url('B')",
]
SAME_COST = [
    "pce path nine-domain.yaml hes hse",
    "pce path nine-domain.yaml huk hit --procedure brpc --domains UK,FR,IT --wavelength",
    "pce path pan-european.yaml h1 h2 --rate 10G",
]
# With no `domain_tree`, the choice of domains is free to improve.
NO_DEARER = [
    f"pce tree {THREE} h1 h2 h3",
    "pce tree nine-domain.yaml hes hse hit hpl huk",
    f"pce_app.tree('{THREE}', 'h3', ['h1', 'h2'])",
]
# The figures of this one have been corrected since the first release.
SAME_KEYS = [f"pce_app.simulate('{THREE}', 10, procedure='pruned-flood', requests=50, batches=2)"]
WRONG = [f"pce path {THREE} h1 h33", f"pce_app.path('{THREE}', 'h1', 'h33')"]
CALLS = [*SAME, *SAME_COST, *NO_DEARER, *SAME_KEYS, *WRONG]

FILES = {
    "requests.csv": "source,destination,domains,bandwidth_mbps,max_delay_ms,notes\n"
    'h1,h2,"A,B",100,12.5,video\nh2,a2,,,,\n',
    "pair.gml": 'graph [ node [id 0 label "a"] node [id 1 label "b"] edge [source 0 target 1] ]',
    "keepalive.hex": "20020004",
}


@pytest.fixture(scope="module")
def answers(old, tmp_path_factory):
    """For each call, the old answer and the new one."""

    def answers_of(version):
        folder = tmp_path_factory.mktemp("calls")
        shutil.copytree(old.bundled("three-domain").parent, folder, dirs_exist_ok=True)
        for name, text in FILES.items():
            (folder / name).write_text(text)
        return version.answers(CALLS, folder)

    before, now = answers_of(old), answers_of(NEW)
    # A call that failed in both would prove nothing.
    assert [call for call in CALLS if before[call].keys() & {"refused", "crashed"}] == WRONG
    return {call: (before[call], now[call]) for call in CALLS}


def only_result(answer):
    assert answer.keys() & {"value", "results"}, answer
    return answer.get("value") or answer["results"][0]


@pytest.mark.parametrize("call", [*SAME, *WRONG])
def test_the_answer_is_the_same(answers, call):
    assert lost(*answers[call]) == [], answers[call][1]


@pytest.mark.parametrize("call", SAME_COST)
def test_a_route_among_equals_costs_the_same(answers, call):
    assert lost(*answers[call], varying=EQUAL_COST_CHOICES) == [], answers[call][1]


@pytest.mark.parametrize("call", NO_DEARER)
def test_a_tree_costs_no_more(answers, call):
    before, now = map(only_result, answers[call])
    assert lost(before, now, varying=("cost", *EQUAL_COST_CHOICES)) == []
    assert now["cost"] <= before["cost"]


@pytest.mark.parametrize("call", SAME_KEYS)
def test_a_corrected_report_keeps_its_keys(answers, call):
    before, now = map(only_result, answers[call])
    figures = before.keys() - {"procedure", "load", "requests", "seed"}
    assert lost(before, now, varying=figures) == []


def test_the_tutorials_routes_print_what_it_shows(old):
    tutorial = (old.root / "docs/tutorial.md").read_text()
    steps = re.findall(r"^\$ pce (path .*)\n([^$`].*)", tutorial, re.MULTILINE)
    assert steps
    for command, shown in steps:
        assert shown in quick(*shlex.split(command), status=int("no path" in shown)).stdout


@pytest.mark.parametrize(("page", "name"), [("python", "route"), ("topologies", "network")])
def test_the_manuals_python_runs(old, page, name):
    text, defined = (old.root / f"docs/{page}.md").read_text(), {}
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), defined)
    assert defined[name]


def test_the_notebook_runs(old):
    printed = NEW.run(old.root / "examples/notebook.py")
    assert re.search(r"per-domain: cost 38 .*\nbrpc: cost 14 .*\nguided: cost 14 ", printed)
    assert "40 Erlang" in printed
