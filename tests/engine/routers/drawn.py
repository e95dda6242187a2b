"""Drawn networks with clients and routers attached, and what brute force says of their routes."""

from collections import defaultdict
from itertools import combinations, product

import networkx as nx

from pce_app.model.network_file import build_network
from pce_app.pcep.disjointness import LINK, NODE, SRLG
from pce_app.pcep.messages import Message, decode
from pce_app.pcep.objects import Open
from pce_app.simulation.world import MemoryStore, World
from tests.networks import random_content


class Attached(World):
    """What a PCE sends to a client is kept, by the client's address."""

    def __init__(self, content):
        self.inboxes = defaultdict(list)
        super().__init__(build_network(content), through_codec=True, stores=MemoryStore)
        self.graph = nx.MultiGraph()
        for link in self.network.links:
            self.graph.add_edge(link.a, link.b, link)

    def transmit(self, sender, address, message):
        if address in self.network.directory.domain_by_address:
            super().transmit(sender, address, message)
        else:
            self.inboxes[address] += decode(message.encode())

    def attach(self, domain, address, *tlvs):
        self.pces[domain].session_opened(address, Open(30, 120, 1, tlvs))

    def tell(self, domain, address, kind, *objects):
        (message,) = decode(Message(kind, objects).encode())
        self.pces[domain].receive(address, message)

    def address_of(self, node):
        return self.network.directory.end_points[node].address

    def least_total(self, ends, kinds):
        """None if there are no disjoint routes."""
        options = [
            [
                (each, [link for *_, link in way])
                for way in nx.all_simple_edge_paths(self.graph, *each)
            ]
            for each in ends
        ]
        sets = sorted(product(*options), key=total)
        return next((total(each) for each in sets if are_apart(each, kinds)), None)


def drawn(random, domains, nodes, metrics=None):
    content = random_content(random, domains, nodes)
    for link in content["links"]:
        link["srlgs"] = [random.randint(1, 4)] if random.random() < 0.25 else []
        link["metric"] = random.choice(metrics) if metrics else link["metric"]
    return content


def total(routes):
    return sum(link.attributes.metric for _, links in routes for link in links)


def kinds_apart(one, other):
    """A route is its two ends, and every link that its traffic may take."""
    (ends, links), (other_ends, other_links) = one, other
    if set(links) & set(other_links):
        return 0
    nodes = [{end for link in its for end in (link.a, link.b)} for its in (links, other_links)]
    srlgs = [{n for link in its for n in link.attributes.srlgs} for its in (links, other_links)]
    shared = nodes[0] & nodes[1] - (set(ends) & set(other_ends))
    return LINK | NODE * (not shared) | SRLG * srlgs[0].isdisjoint(srlgs[1])


def are_apart(routes, kinds):
    return all(kinds_apart(*pair) & kinds == kinds for pair in combinations(routes, 2))
