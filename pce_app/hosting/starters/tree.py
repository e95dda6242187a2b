"""A tree procedure to start from. Each domain offers one tree from each of its entry nodes.

pce plugin check starter.py
pce tree three-domain h1 h2 h3 --plugin starter.py --procedure starter --trace
"""

from dataclasses import dataclass
from itertools import islice, product

from pce_app.plugin import Tree, TreeJob, TreeProcedure


@dataclass(frozen=True)
class Settings:
    most_tries: int = 100  # for each entry node; try: --set starter.most_tries=1


class Starter(TreeProcedure):
    name = "starter"
    settings = Settings()

    async def build(self, job: TreeJob) -> list[Tree]:
        """Runs in every domain of the tree. In the root's domain, the first tree is taken."""
        below = [await job.ask(child) for child in job.children]
        best = []
        for entry in job.entries:
            trees = []
            for offers in islice(product(*below), self.settings.most_tries):
                goals = [*job.leaves, *(node for offer in offers for node in offer.entries)]
                links = job.connect([entry], goals)
                if links is not None:
                    trees.append(Tree(links, offers))
            self.pce.count("trees_weighed", len(trees))
            if trees:
                best.append(min(trees, key=lambda tree: tree.cost))
        return sorted(best, key=lambda tree: tree.cost)
