"""A tree whose farthest leaf is reached soonest, with one entry node in each domain.

Each offer carries the delay from its entry to its farthest leaf. The routes are found with
networkx, to show how an algorithm of your own works on `job.links`.

pce tree three-domain h1 h2 h3 --plugin quickest_tree.py --procedure quickest
"""

from itertools import pairwise

import networkx as nx

from pce_app.plugin import Tree, TreeJob, TreeOffer, TreeProcedure


class QuickestTree(TreeProcedure):
    name = "quickest"

    async def build(self, job: TreeJob) -> list[Tree]:
        below = [await job.ask(child) for child in job.children]
        graph = nx.DiGraph()
        graph.add_nodes_from(job.entries)
        # Of parallel links, the quickest is added last and so stays.
        for link in sorted(job.links, key=lambda each: -each.delay_ms):
            graph.add_edge(link.tail, link.head, weight=link.delay_ms, link=link)
        trees = [self.tree_from(entry, graph, job, below) for entry in job.entries]
        return sorted(filter(None, trees), key=lambda tree: (tree.data, tree.cost))

    def tree_from(
        self, entry: str, graph: nx.DiGraph, job: TreeJob, below: list[list[TreeOffer]]
    ) -> Tree | None:
        delays_ms, routes = nx.single_source_dijkstra(graph, entry)

        def farthest_ms(offer: TreeOffer) -> float:
            return delays_ms[offer.entries[0]] + offer.data

        in_reach = [[each for each in offers if each.entries[0] in routes] for offers in below]
        if not all(in_reach) or not all(leaf in routes for leaf in job.leaves):
            return None
        chosen = [min(offers, key=farthest_ms) for offers in in_reach]
        goals = [*job.leaves, *(offer.entries[0] for offer in chosen)]
        steps = dict.fromkeys(step for goal in goals for step in pairwise(routes[goal]))
        worst_ms = max([*(delays_ms[leaf] for leaf in job.leaves), *map(farthest_ms, chosen)])
        return Tree([graph.edges[step]["link"] for step in steps], chosen, data=worst_ms)
