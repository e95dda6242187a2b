"""Prints the results of seeded simulations and requests, in whichever form is on the path."""

import json
import sys
from importlib.resources import files
from itertools import cycle
from pathlib import Path

import yaml
from click.testing import CliRunner

import pce_app
from pce_app.cli.main import pce
from pce_app.procedures.registry import PATH_PROCEDURES, TREE_PROCEDURES

plugins = sorted(Path(sys.argv[1]).glob("*.py"))
assert len([name for file in plugins for name in pce_app.load_plugin(file)]) == 3
packets = {"wavelength": False, "bandwidth_mbps": 60, "max_delay_ms": 40}
found = {}


def simulate(name, network, load, **fields):
    found[name] = pce_app.simulate(network, load, requests=200, batches=2, warm_up=1, **fields)


for procedure in (*PATH_PROCEDURES, "load-aware"):
    simulate(procedure, "nine-domain", 40, procedure=procedure, high_priority=0.3)
    simulate(f"{procedure}, packets", "three-domain", 30, procedure=procedure, **packets)
    found[f"{procedure}, traced"] = pce_app.path(
        "three-domain", "h1", "h3", procedure=procedure, trace=True
    )
for procedure in (*TREE_PROCEDURES, "quickest"):
    found[f"tree {procedure}"] = pce_app.tree(
        "three-domain", "h1", ["h2", "h3"], procedure=procedure, trace=True
    )
for policy in ("ksp-ff", "least-congested", "most-used"):
    simulate(policy, "nsfnet", 300, wavelength=True, rwa=policy, k=3)
simulate("signals", "pan-european", 60, rates=["10G", "100G"])
# Whole numbers and fractions, some of which 32 bits cannot hold.
awkward = yaml.safe_load(files("mininet_topos").joinpath("networks/three-domain.yaml").read_text())
for link, metric in zip(awkward["links"], cycle((2.123456789, 3, 2**24 + 1, 0.1)), strict=False):
    link["metric"] = metric
for procedure in PATH_PROCEDURES:
    found[f"{procedure}, awkward"] = pce_app.path(
        awkward, "h1", "h3", procedure=procedure, trace=True
    )
    assert found[f"{procedure}, awkward"]["cost"] > 2**24
for procedure in TREE_PROCEDURES:
    found[f"tree {procedure}, awkward"] = pce_app.tree(
        awkward, "h1", ["h2", "h3"], procedure=procedure
    )
found["cube"] = json.loads(CliRunner().invoke(pce, "--json cube B --net three-domain").stdout)
print(json.dumps(found))
