"""The other tests here are only as strict as `lost`."""

import pytest

from tests.releases.comparing import lost

TREE = {"cost": 14, "links": [["a1", "b1"]], "domains": ["A", "B"], "messages": 4}
NETWORK = {"links": [], "domains": {"A": {"asn": 4_200_000_000}}}


def test_a_result_may_gain_keys_messages_and_a_trees_domains():
    assert lost(TREE, TREE | {"proven": True, "messages": 9, "domains": ["A", "B", "C"]}) == []


@pytest.mark.parametrize(
    ("old", "new", "where"),
    [
        (TREE, TREE | {"cost": 15}, "/cost"),
        (TREE, TREE | {"links": []}, "/links"),
        (TREE, TREE | {"domains": ["A"]}, "/domains"),
        (TREE, TREE | {"messages": "4"}, "/messages"),
        ({"messages": 4}, {}, "/messages"),
        ({"up": True}, {"up": 1}, "/up"),
        ({"domains": ["A"]}, {"domains": ["A", "B"]}, "/domains"),
        (NETWORK, NETWORK | {"domains": {"A": {"asn": 4_200_000_001}}}, "/domains/A/asn"),
    ],
)
def test_any_other_change_is_named(old, new, where):
    (line,) = lost(old, new)
    assert line.startswith(where)
