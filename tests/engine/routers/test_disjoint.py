"""Drawn disjointness groups, of clients and of routers, against brute force."""

from random import Random

import networkx as nx
import pytest

from pce_app.pcep.codes import LspFlag, MessageType
from pce_app.pcep.disjointness import (
    DISJOINT,
    KINDS,
    LINK,
    NODE,
    SHORTEST,
    SRLG,
    STRICT,
    DisjointnessConfiguration,
    DisjointnessStatus,
)
from pce_app.pcep.layout import first
from pce_app.pcep.objects import Association, EndPoints, Ero, Error, Lsp, Rp, Srp
from pce_app.pcep.segment_routing import SR_SETUP
from pce_app.pcep.subobjects import InterfaceHop, PathKeyHop, address_in
from pce_app.pcep.tlvs import LspIdentifiers, SymbolicName
from tests.engine.routers.bench import DELEGATED, STATEFUL, labels, mbps, sr
from tests.engine.routers.drawn import Attached, are_apart, drawn, kinds_apart, total

CLIENT = "192.0.2.1"
ANY_KINDS = (LINK, NODE, SRLG, NODE | SRLG, KINDS)


def group(flags):
    return Association(DISJOINT, 1, CLIENT, tlvs=(DisjointnessConfiguration(flags),))


def status_in(message):
    return first(first(message.objects, Association).tlvs, DisjointnessStatus).flags


def links_in(world, ero):
    """Path keys are looked up in the domains that gave them."""
    at, links = world.network.directory.end_point_by_address, []
    for hop, following in zip(ero.hops, ero.hops[1:], strict=False):
        if isinstance(hop, PathKeyHop):
            continue
        node = at[address_in(hop)]
        pce = world.pces[node.domain]
        if isinstance(following, PathKeyHop):
            arcs = pce.keys.look_up(following.key, world.now_s).segment.arcs
        elif isinstance(hop, InterfaceHop):
            arcs = [pce.ted.arc_at[node.name, hop.interface]]
        else:
            (_,) = arcs = pce.ted.arcs_between(node.name, at[address_in(following)].name)
        links += [arc.link for arc in arcs]
    return links


def check_statuses(routes, statuses, flags):
    """No status claims too much, and a strict group's has all that was asked."""
    for n, route in routes.items():
        for other in routes.keys() - {n}:
            assert statuses[n] & KINDS & ~kinds_apart(route, routes[other]) == 0
    if flags & STRICT:
        assert all(statuses[n] & KINDS == flags & KINDS for n in routes)


def ask_as_a_client(seed, *rp_tlvs):
    """Whether it is a pair with an exact method, the total that it got, and the least."""
    random = Random(seed)
    world = Attached(drawn(random, (2, 3), (3, 4)))
    nodes, ours = sorted(world.graph), sorted(world.pces["A"].view.nodes)
    count, are_twins = random.choice([2, 2, 2, 3]), random.random() < 0.5
    ends = [(s, random.choice([n for n in nodes if n != s])) for s in random.choices(ours, k=count)]
    ends = ends[:1] * count if are_twins else ends
    flags = random.choice(ANY_KINDS) | STRICT * (random.random() < 0.6)
    leads = SHORTEST * (random.random() < 0.2)
    objects = []
    for n, each in enumerate(ends):
        objects += [Rp(0, n + 1, rp_tlvs, mandatory=True), group(flags | leads * (n == 1))]
        objects.append(EndPoints(*map(world.address_of, each), mandatory=True))
    world.attach("A", CLIENT)
    world.tell("A", CLIENT, MessageType.PCREQ, *objects)
    world.settle()
    replies = {each.objects[0].request_id - 1: each for each in world.inboxes[CLIENT]}
    assert [each.type for each in replies.values()] == [MessageType.PCREP] * count
    eros = {n: first(reply.objects, Ero) for n, reply in replies.items()}
    routes = {n: (ends[n], links_in(world, ero)) for n, ero in eros.items() if ero}
    check_statuses(routes, {n: status_in(replies[n]) for n in routes}, flags)
    assert flags & STRICT or len(routes) == count
    if leads:
        assert total([routes[1]]) == world.least_total(ends[1:2], 0)
    if leads or count > 2:
        return None
    is_whole = len(routes) == count and are_apart(routes.values(), flags & KINDS)
    is_exact = ends[0] == ends[1] and flags & KINDS in (LINK, NODE)
    return (
        is_exact,
        total(routes.values()) if is_whole else None,
        world.least_total(ends, flags & KINDS),
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_clients_routes_are_as_disjoint_as_their_status_says(seed):
    is_exact, got, least = ask_as_a_client(seed) or (False, None, None)
    assert got == least or not is_exact


class Heads:
    """Routers that delegate one LSP each time, and take every update."""

    def __init__(self, world, ends, flags, is_segment_routed, first_too=0, attributes=()):
        """The first LSP also has the flags of `first_too`."""
        self.world, self.ends, self.flags = world, ends, flags
        self.first_too, self.attributes = first_too, attributes
        self.stubborn = set()  # they answer an update with an error
        self.setup = (SR_SETUP,) * is_segment_routed
        self.updates = {}  # the last of each LSP
        self.refused = set()
        self.connect()

    def connect(self):
        routers = {self.world.address_of(source) for source, _ in self.ends}
        for address in sorted(routers):
            self.world.attach("A", address, STATEFUL, sr(6, (0, 1)))
        for n in range(len(self.ends)):
            self._report(n, 0, group(self.flags | self.first_too * (n == 0)))
        for address in sorted(routers):
            self.world.tell("A", address, MessageType.PCRPT, Lsp(0), Ero())

    def settle(self):
        """How many LSPs were moved."""
        before = {n: self._ero(n) for n in range(len(self.ends))}
        for _ in range(20):
            self.world.advance(0.1)
            messages = [each for inbox in self.world.inboxes.values() for each in inbox]
            self.world.inboxes.clear()
            if not messages:
                return sum(self._ero(n) != ero for n, ero in before.items())
            for message in messages:
                n = first(message.objects, Lsp).plsp_id - 1
                if error := first(message.objects, Error):
                    assert (error.error_type, error.value) == (26, 7)
                    self.refused.add(n)
                elif n in self.stubborn:
                    refusal = (Srp(message.objects[0].srp_id), Error(24, 1))
                    source = self.world.address_of(self.ends[n][0])
                    self.world.tell("A", source, MessageType.PCERR, *refusal)
                else:
                    self.updates[n] = message
                    self._report(n, message.objects[0].srp_id)
        raise AssertionError("they are moved again and again")

    def routes(self):
        given = [n for n in self.updates if self._ero(n).hops]
        find = self._branches if self.setup else lambda n: links_in(self.world, self._ero(n))
        routes = {n: (self.ends[n], find(n)) for n in given}
        check_statuses(routes, {n: status_in(self.updates[n]) for n in given}, self.flags)
        return list(routes.values())

    def _ero(self, n):
        return first(self.updates[n].objects, Ero) if n in self.updates else Ero()

    def _report(self, n, srp_id, *groups):
        source, destination = map(self.world.address_of, self.ends[n])
        tlvs = (LspIdentifiers(source, 0, 0, 0, destination), SymbolicName(b"lsp%d" % n))
        about = (Srp(srp_id, tlvs=self.setup), Lsp(n + 1, DELEGATED | LspFlag.ADMIN_UP, tlvs))
        self.world.tell(
            "A", source, MessageType.PCRPT, *about, *groups, self._ero(n), *self.attributes
        )

    def _branches(self, n):
        graph, nodes = self.world.graph, self.world.pces["A"].view.nodes.values()
        far = dict(nx.all_pairs_dijkstra_path_length(graph, weight=_least_metric))
        here, links = self.ends[n][0], []
        for label in labels(self.updates[n]):
            (there,) = (node.name for node in nodes if node.sid == label)
            links += [
                link
                for a, b, link in graph.edges(keys=True)
                for u, v in ((a, b), (b, a))
                if u in far[here]
                and far[here][u] + link.attributes.metric + far[v][there] == far[here][there]
            ]
            here = there
        assert here == self.ends[n][1]
        return links


def _least_metric(_, __, links):
    return min(link.attributes.metric for link in links)


def steer_routers(seed, nodes=(5, 7)):
    """For RSVP-TE pairs, the total that they got and the least: at first, and after a failure."""
    random = Random(seed)
    world = Attached(drawn(random, (1, 1), nodes, metrics=[1, 1, 2, 3]))
    count, is_segment_routed = random.choice([2, 2, 3]), random.random() < 0.5
    ends = [tuple(random.sample(sorted(world.graph), 2)) for _ in range(count)]
    ends = ends[:1] * count if random.random() < 0.5 else ends
    flags = random.choice(ANY_KINDS) | STRICT * (random.random() < 0.6)
    heads, totals = Heads(world, ends, flags, is_segment_routed), []
    for is_cut in (False, True):
        if is_cut:
            link = random.choice(heads.routes()[0][1])
            world.set_link(link.a, link.b, up=False)
            world.graph.remove_edges_from([(link.a, link.b)] * len(world.graph[link.a][link.b]))
        heads.settle()
        routes = heads.routes()
        assert all(world.graph.has_edge(link.a, link.b) for _, its in routes for link in its)
        assert is_cut or len(routes) + len(heads.refused) == count
        if count == 2 and not is_segment_routed:
            is_whole = len(routes) == count and are_apart(routes, flags & KINDS)
            totals.append(
                (total(routes) if is_whole else None, world.least_total(ends, flags & KINDS))
            )
        world.advance(6)  # past a retry
        assert heads.settle() == 0
        if not is_cut:
            world.crash("A")
            world.restart("A")
            assert all(lsp.membership for lsp in world.pces["A"].routers.lsps.values())
            heads.connect()
            assert heads.settle() == 0
    return totals


@pytest.mark.parametrize("seed", range(40))
def test_routers_paths_stay_disjoint_on_every_branch_over_a_restart_and_a_failure(seed):
    assert all(got == least for got, least in steer_routers(seed))


def one_domain(links, **defaults):
    """Each link is its two nodes and, if it is not 1, its metric."""
    parts = [each.split() for each in links.split(",")]
    return Attached(
        {
            "defaults": {"metric": 1} | defaults,
            "domains": {"A": {"nodes": sorted({node for each in parts for node in each[:2]})}},
            "links": [{"a": a, "b": b, "metric": int(m[0]) if m else 1} for a, b, *m in parts],
        }
    )


@pytest.mark.parametrize("is_segment_routed", [False, True])
def test_of_two_shortest_paths_the_one_that_leaves_room_is_taken(is_segment_routed):
    """Figure 5 of RFC 8800, with the short cut in two links so that a node SID can choose it."""
    world = one_domain("p r1,r2 q,r1 r2 10,r1 r3 2,r2 r4,r1 x,x r4 3,u r3,r3 r4 2,r4 v")
    heads = Heads(world, [("p", "q"), ("u", "v")], LINK | STRICT, is_segment_routed, SHORTEST)
    heads.settle()
    assert [total([route]) for route in heads.routes()] == [7, 4]
    assert status_in(heads.updates[0]) == LINK | SHORTEST


def test_members_that_must_share_a_link_do_not_count_on_the_same_bandwidth():
    world = one_domain("s a,a t,s b 2,b t 2,s c 3,c t 3,u s", bandwidth_mbps=100)
    heads = Heads(world, [("u", "t")] * 3, LINK, False, attributes=[mbps(40)])
    heads.settle()
    assert len(heads.routes()) == 2
    assert all(arc.free_bps >= 0 for arc in world.pces["A"].ted.arc_at.values())


def test_a_member_whose_router_will_not_move_it_is_avoided_where_it_is():
    world = one_domain("p a,u a,a b,b q,b v,p q 4,u v 5")
    heads = Heads(world, [("p", "q"), ("u", "v")], LINK | STRICT, False)
    world.set_link("p", "q", up=False)
    heads.settle()
    heads.stubborn.add(0)
    world.set_link("p", "q", up=True)
    heads.settle()
    assert [total([route]) for route in heads.routes()] == [3, 5]


def test_after_a_restart_a_member_that_has_not_come_back_is_still_avoided():
    world = one_domain("p a,u a,a b,b q,b v,p q 9,u v 5")
    heads = Heads(world, [("u", "v"), ("p", "q")], LINK | STRICT, False)
    heads.settle()
    world.restart("A")
    heads.ends = heads.ends[:1]
    heads.connect()
    assert heads.settle() == 0
    world.advance(world.network.settings.router_state_timeout_s)
    assert heads.settle() == 1
