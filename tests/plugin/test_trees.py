from random import Random

import networkx as nx
import pytest

from pce_app.hosting import loader
from tests.networks import bundled_world, loaded_world, path, random_content, remove, set_up
from tests.plugin import files
from tests.switches import FakeSwitches, check_whole_or_gone


@pytest.mark.parametrize("seed", range(15))
def test_in_one_domain_the_quickest_tree_reaches_each_leaf_soonest(seed):
    loader.load(files.EXAMPLES["quickest"])
    random = Random(seed)
    world = loaded_world(random, random_content(random, domains=(1, 1), nodes=(8, 12)))
    graph = nx.DiGraph()
    for arc in sorted(world.pces["A"].ted.arc_at.values(), key=lambda each: -each.delay_us):
        graph.add_weighted_edges_from([(arc.tail, arc.head, arc.delay_us)] if arc.up else [])
    least_us = nx.single_source_dijkstra_path_length(graph, "a0") if "a0" in graph else {}
    leaves = ["a3", "a5", "a7"]
    answer = path(world, "a0", leaves, procedure="quickest")
    assert (answer["status"] == "ok") == all(leaf in least_us for leaf in leaves)
    for leaf in leaves if answer["status"] == "ok" else ():
        nodes = nx.shortest_path(nx.DiGraph(answer["links"]), "a0", leaf)
        assert sum(graph.edges[e]["weight"] for e in nx.utils.pairwise(nodes)) == least_us[leaf]


@pytest.mark.parametrize("name", ["mine", "quickest"])
def test_its_tree_delivers_to_every_leaf_also_after_a_cut(name):
    files.load(kind="tree")
    loader.load(files.EXAMPLES["quickest"])
    world = bundled_world(switches=FakeSwitches, through_codec=True)
    links = path(world, "h1", ["h2", "h3"], procedure=name)["links"]
    lsp = set_up(world, "h1", ["h2", "h3"], procedure=name, bandwidth_mbps=10)
    check_whole_or_gone(world)
    world.set_link(*next(link for link in links if link[0][0] != link[1][0]), up=False)
    world.settle()
    assert lsp.state == "up"
    check_whole_or_gone(world)
    remove(world, lsp)
    check_whole_or_gone(world)


def test_the_roots_plugin_may_take_any_offer_and_data_goes_down():
    files.load(
        """
        async def build(self, job):
            self.pce.note(f"{self.pce.domain} got {job.data}")
            below = [(await job.ask(child, self.pce.domain))[-1:] for child in job.children]
            goals = [*job.leaves, *(offers[0].entries[0] for offers in below)]
            trees = [Tree(job.connect(e, goals), sum(below, [])) for e in job.entries]
            return sorted(trees, key=lambda tree: tree.cost)
        """,
        "tree",
    )
    world = bundled_world(switches=FakeSwitches)
    answer = path(world, "h1", ["h3"], procedure="mine")
    assert sorted(answer["notes"]) == ["A got None", "B got A", "C got B"]
    assert answer["cost"] > path(world, "h1", ["h3"])["cost"]
    set_up(world, "h1", ["h3"], procedure="mine")
    check_whole_or_gone(world)
