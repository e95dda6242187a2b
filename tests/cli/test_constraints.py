"""The constraints of traffic engineering, by each way in that needs no controller."""

import csv
import json

import pytest
import yaml

import pce_app
from tests.commands import quick, result
from tests.conformance.two_domains import network

# Fields, and the cost of the route that they give.
CASES = [
    ({}, 5),
    ({"objective": "delay"}, 13),
    ({"objective": "delay", "max_cost": 12}, 9),
    ({"objective": "hops"}, 19),
    ({"max_hops": 4}, 12),
    ({"include_any": [0, 4]}, 13),
    ({"include_all": [1, 4]}, 19),
    ({"exclude_any": [1]}, None),
    ({"exclude_srlgs": [7, 8]}, 13),
]
COSTS = [cost for _, cost in CASES]


@pytest.fixture
def file(tmp_path):
    (written := tmp_path / "network.yaml").write_text(yaml.safe_dump(network(1)))
    return written


def as_text(value):
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


@pytest.mark.parametrize(("fields", "cost"), CASES)
def test_as_flags_and_as_keywords(file, fields, cost):
    flags = [f"--{key.replace('_', '-')}={as_text(value)}" for key, value in fields.items()]
    assert result("path", file, "as", "bt", *flags, status=None).get("cost") == cost
    assert pce_app.path(file, "as", "bt", **fields).get("cost") == cost


def test_as_columns_of_a_table(file, tmp_path):
    rows = [{"source": "as", "destination": "bt"} | fields for fields, _ in CASES]
    with (table := tmp_path / "requests.csv").open("w", newline="") as output:
        writer = csv.DictWriter(output, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows({key: as_text(value) for key, value in row.items()} for row in rows)
    printed = quick("--json", "path", file, "--requests", table, status=None).stdout
    assert [json.loads(line).get("cost") for line in printed.splitlines()] == COSTS


def test_in_the_events_of_an_experiment(file):
    events = [
        {"at_s": n, "add": {"name": f"lsp{n}", "source": "as", "destination": "bt"} | fields}
        for n, (fields, _) in enumerate(CASES)
    ]
    tables = pce_app.run({"network": str(file), "events": events})
    assert [row.get("cost") for row in tables["requests"]] == COSTS


@pytest.mark.parametrize(
    ("flag", "said"),
    [
        ("--include-any=0x4", "looks like a mask"),
        ("--exclude-any=32", "31"),
        ("--exclude-srlgs=4294967296", "exclude_srlgs"),
        ("--exclude-srlgs=70,000", "looks like one number"),
        ("--max-hops=-1", "max_hops"),
        ("--objective=latency", "delay"),
    ],
)
def test_a_wrong_value_is_named(file, flag, said):
    assert said in quick("path", file, "as", "bt", flag, status=2).output
