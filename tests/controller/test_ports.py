"""What a switch's words about its ports are taken to mean. `tests/lab` has Open vSwitch's own."""

from types import SimpleNamespace

import pytest

from pce_app.controller.openflow.ports import Ports

LINK_DOWN, LIVE = 1, 4  # OpenFlow 1.3, 7.2.1
LINKS, HOST = {1, 2}, 3


def port(state=0, config=0):
    return SimpleNamespace(state=state, config=config)


def test_a_switch_that_never_says_live_is_judged_by_its_carriers():
    ports = Ports(LINKS)
    assert [ports.described(n, port()) for n in (1, 2, HOST)] == [{1: True}, {2: True}, {3: True}]
    assert ports.described(1, port(LINK_DOWN)) == {1: False}
    assert ports.described(1, port()) == {1: True}


@pytest.mark.parametrize("order", [(1, 2, HOST), (2, 1, HOST), (HOST, 1, 2)])
def test_a_link_that_is_not_live_is_down_whichever_port_comes_first(order):
    ports, is_up = Ports(LINKS), {}
    for number in order:
        is_up |= ports.described(number, port(LIVE if number == 2 else 0))
    assert is_up == {1: False, 2: True, HOST: True}
    assert ports.described(1, port(LIVE)) == {1: True}


@pytest.mark.parametrize("described", [None, port(LIVE | LINK_DOWN), port(LIVE, config=1)])
def test_live_does_not_make_up_for_a_port_that_is_gone_or_down(described):
    assert Ports(LINKS).described(1, described) == {1: False}
