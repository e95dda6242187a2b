"""Switches that hold rules in memory, and checks of what a whole world holds."""

from collections import Counter

from pce_app.engine.lsps.leg import LspState
from pce_app.model.errors import Cause, Refusal
from pce_app.model.forwarding import Classifier
from pce_app.tasks import Future
from tests.flexgrid.blocks import check_settled_blocks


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


def walk(world, source, address, protocol=0, source_port=0, port=0, cut=()):
    """Send one packet. Returns the hosts that it reaches, and the links that it crosses.

    The links in `cut` are down too, and no controller knows it.
    """
    network, rules = world.network, all_rules(world)
    host = network.hosts[source]
    links = [link for pce in world.pces.values() for link in pce.view.links]  # they may change
    far_end = {(link.a, link.a_port): (link.b, link.b_port) for link in links}
    pce_of = {node: pce for pce in world.pces.values() for node in pce.view.nodes}
    far_end |= {far: near for near, far in far_end.items()}
    host_at = {(each.node, each.port): each.name for each in network.hosts.values()}
    narrowest_first = [(protocol, 0, port), (protocol, source_port, 0), (protocol, 0, 0), (0, 0, 0)]
    slots = [(host.node, host.port, Classifier(host.ip, address, *m)) for m in narrowest_first]
    waiting = [slot for slot in slots if slot in rules][:1]
    reached, crossed = [], []
    dead = {end for link in cut for end in ((link.a, link.a_port), (link.b, link.b_port))}

    def is_live(node, port):
        arc = pce_of[node].ted.arc_at[node, port]
        return arc.up and (node, port) not in dead

    while waiting:
        rule = rules.get(waiting.pop())
        assert len(crossed) < 10_000, "the packet loops"
        for out_port, label in rule.outputs if rule else ():
            if label is None:
                reached.append(host_at[rule.node, out_port])
            elif is_live(rule.node, out_port):
                crossed.append((rule.node, far_end[rule.node, out_port][0]))
                waiting.append((*far_end[rule.node, out_port], label))
                if rule.is_failover:
                    break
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
    firsts = [leg for lsp in up.values() for leg in (lsp.leg, lsp.backup) if leg]
    assert Counter(leg for leg in legs if not leg.entry) == Counter(firsts)
    for pce in world.pces.values():
        _check_bandwidth(pce)
    check_settled_blocks(world)
    if world.switches:
        # A backup's ingress takes the place of its working route's.
        covered = {(leg.lsp, r.slot) for leg in legs if leg.is_backup for r in leg.rules}
        wanted = [
            rule
            for leg in legs
            for rule in leg.rules
            if leg.is_backup or not (rule.is_ingress and (leg.lsp, rule.slot) in covered)
        ]
        groups = [(rule.node, rule.group_id) for rule in wanted if rule.group_id]
        assert len(groups) == len(set(groups)), "a group is used twice"
        assert len(wanted) == len({rule.slot for rule in wanted}), "a label is used twice"
        assert all_rules(world) == {rule.slot: rule for rule in wanted}
        for lsp in up.values():
            if lsp.carrying:
                _check_delivery(world, lsp.leg.demand)
            check_protection(world, lsp)


def links_of(world, first):
    """The links of the route that starts with this leg, as the network file has them."""
    by_end = {(link.a, link.a_port): link for link in world.network.links}
    legs = [leg for pce in world.pces.values() for leg in pce.claims.legs_of.get(first.lsp.id, ())]
    arcs = [arc for leg in legs if leg.duty == first.duty for arc in leg.segment.arcs]
    return [by_end[arc.link.a, arc.link.a_port] for arc in arcs], arcs


def check_protection(world, lsp):
    """It says truly whether it is protected, and if so survives any failure of that kind."""
    demand, network = lsp.demand, world.network
    if not lsp.backup:
        assert not lsp.is_protected
        return
    (links, arcs), (spare_links, spare_arcs) = (links_of(world, e) for e in (lsp.leg, lsp.backup))
    is_whole, is_spare_whole = (all(arc.up for arc in each) for each in (arcs, spare_arcs))
    assert lsp.is_protected == (is_whole and is_spare_whole), "it is wrong about its protection"
    assert lsp.carrying == ("working" if is_whole else "backup" if is_spare_whole else None)
    failures = [[link] for link in links + spare_links]
    if demand.protect == "node":
        names = (demand.source.name, demand.destination.name)
        ends = {network.hosts[name].node if name in network.hosts else name for name in names}
        transit = {arc.head for arc in arcs + spare_arcs} - ends
        failures += [[e for e in network.links if node in (e.a, e.b)] for node in transit]
    if demand.protect == "srlg":
        risks = {number for link in links + spare_links for number in link.attributes.srlgs}
        failures += [[e for e in network.links if risk in e.attributes.srlgs] for risk in risks]
    for cut in failures:
        assert set(cut).isdisjoint(links) or set(cut).isdisjoint(spare_links), "they share a risk"
        if lsp.is_protected:
            _check_delivery(world, demand, cut)


def _check_bandwidth(pce):
    reserved_bps = Counter()
    for leg in pce.claims.legs.values():
        assert leg.duty or all(hop.arc.up for hop in leg.all_hops)
        arcs = {hop.arc for hop in leg.all_hops}
        for arc in arcs | {arc.reverse for arc in arcs if leg.demand.bidirectional}:
            reserved_bps[arc] += leg.demand.bandwidth_bps
    for arc in pce.ted.arc_at.values():
        assert 0 <= arc.free_bps == arc.capacity_bps - reserved_bps[arc]


def _check_delivery(world, demand, cut=()):
    source, destination = demand.source, demand.destination
    if demand.leaves and source.is_host:
        hosts = sorted(leaf.name for leaf in demand.leaves if leaf.is_host)
        assert walk(world, source.name, demand.group)[0] == hosts
    if demand.leaves or not (source.is_host and destination.is_host):
        return
    protocol, port = demand.ip_protocol, demand.ip_port
    there = walk(world, source.name, destination.address, protocol, port=port, cut=cut)
    assert there[0] == [destination.name]
    if demand.bidirectional:
        back = walk(world, destination.name, source.address, protocol, port, cut=cut)
        assert back[0] == [source.name]
