"""Switches that hold rules in memory, and checks of what a whole world holds."""

from collections import Counter

from pce_app.engine.lsps.leg import LspState
from pce_app.model.errors import Cause, Refusal
from pce_app.model.forwarding import Classifier
from pce_app.tasks import Future


class FakeSwitches:
    def __init__(self, world, domain):
        self.world = world
        self.domain = domain
        self.rules = {}
        self.refusing = set()
        self.unplugged = set()
        self._controller = object()

    def program(self, add, remove):
        for rule in remove:
            if rule.node not in self.unplugged:
                self.rules.pop(rule.slot, None)
        failing = self.refusing | self.unplugged
        self.rules |= {rule.slot: rule for rule in add if rule.node not in failing}
        done, controller = Future(), self._controller
        refusal = Refusal(Cause.SWITCH, "a switch refused a rule")
        has_failed = any(rule.node in failing for rule in add)

        def confirm():
            if controller is self._controller:
                done.fail(refusal) if has_failed else done.resolve(None)

        self.world.call_later(0.002, confirm)
        return done

    def lose_controller(self):
        self._controller = object()
        self.unplugged = set(self.world.network.view(self.domain).nodes)

    def plug(self, node, connected):
        """A switch that connects is put right, as the controller does it."""
        pce = self.world.pces[self.domain]
        (self.unplugged.discard if connected else self.unplugged.add)(node)
        if connected:
            self.rules = {slot: rule for slot, rule in self.rules.items() if rule.node != node}
            self.rules |= {rule.slot: rule for rule in pce.life_cycle.table.rules_at(node)}
        pce.set_node(node, connected)


def all_rules(world):
    return {slot: rule for each in world.switches.values() for slot, rule in each.rules.items()}


def walk(world, source, address, protocol=0, source_port=0, port=0):
    """Send one packet. Returns the hosts that it reaches, and the links that it crosses."""
    network, rules = world.network, all_rules(world)
    host = network.hosts[source]
    far_end = {(link.a, link.a_port): (link.b, link.b_port) for link in network.links}
    far_end |= {far: near for near, far in far_end.items()}
    host_at = {(each.node, each.port): each.name for each in network.hosts.values()}
    narrowest_first = [(protocol, 0, port), (protocol, source_port, 0), (protocol, 0, 0), (0, 0, 0)]
    slots = [(host.node, host.port, Classifier(host.ip, address, *m)) for m in narrowest_first]
    waiting = [slot for slot in slots if slot in rules][:1]
    reached, crossed = [], []
    while waiting:
        rule = rules.get(waiting.pop())
        assert len(crossed) < 10_000, "the packet loops"
        for out_port, label in rule.outputs if rule else ():
            if label is None:
                reached.append(host_at[rule.node, out_port])
            elif world.pces[network.domain_of(rule.node)].ted.arc_at[rule.node, out_port].up:
                crossed.append((rule.node, far_end[rule.node, out_port][0]))
                waiting.append((*far_end[rule.node, out_port], label))
    return sorted(reached), crossed


def check_whole_or_gone(world):
    """Once all has settled: the legs, reservations and rules are those of the LSPs that are up."""
    up = {
        lsp.identity: lsp
        for pce in world.pces.values()
        for lsp in pce.head_end.lsps.values()
        if lsp.state is LspState.UP
    }
    legs = [leg for pce in world.pces.values() for leg in pce.claims.legs.values()]
    assert {leg.lsp for leg in legs} == set(up)
    assert all(leg.state is LspState.UP for leg in legs)
    assert sorted(leg.entry.name for leg in legs if leg.entry) == sorted(
        branch.name for leg in legs for branch in leg.branches
    )
    assert Counter(leg.lsp for leg in legs if not leg.entry) == Counter(list(up))
    for pce in world.pces.values():
        _check_reservations(pce)
    if world.switches:
        wanted = [rule for leg in legs for rule in leg.rules]
        assert len(wanted) == len({rule.slot for rule in wanted}), "a label is used twice"
        assert all_rules(world) == {rule.slot: rule for rule in wanted}
        for lsp in up.values():
            _check_delivery(world, lsp.leg.demand)


def _check_reservations(pce):
    reserved_bps, channels = Counter(), Counter()
    for leg in pce.claims.legs.values():
        assert all(hop.arc.up for hop in leg.all_hops)
        lit = {(hop.arc, hop.channel) for hop in leg.all_hops}
        lit |= {(arc.reverse, channel) for arc, channel in lit if leg.demand.bidirectional}
        for arc in {arc for arc, _ in lit}:
            reserved_bps[arc] += leg.demand.bandwidth_bps
        for arc, channel in lit:
            channels[arc, channel] += channel is not None
    assert max(channels.values(), default=0) <= 1, "a channel is used twice"
    for arc in pce.ted.arc_at.values():
        assert 0 <= arc.free_bps == arc.capacity_bps - reserved_bps[arc]
        lit = sum(1 << n for n in range(arc.channels.bit_length()) if channels[arc, n])
        assert arc.free_channels == arc.channels & ~lit


def _check_delivery(world, demand):
    source, destination = demand.source, demand.destination
    if demand.leaves and source.is_host:
        hosts = sorted(leaf.name for leaf in demand.leaves if leaf.is_host)
        assert walk(world, source.name, demand.group)[0] == hosts
    if demand.leaves or not (source.is_host and destination.is_host):
        return
    there = walk(world, source.name, destination.address, demand.ip_protocol, port=demand.ip_port)
    assert there[0] == [destination.name]
    if demand.bidirectional:
        back = walk(world, destination.name, source.address, demand.ip_protocol, demand.ip_port)
        assert back[0] == [source.name]
