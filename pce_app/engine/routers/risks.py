"""What a path in our domain would fail with: its links, its nodes and their SRLGs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pce_app.engine.routers.arranging import Merit
from pce_app.engine.routers.planning import Plan
from pce_app.engine.routers.state import RouterLsp
from pce_app.model.demand import Demand
from pce_app.model.te import TeLimits
from pce_app.model.ted import Ted
from pce_app.pcep.disjointness import LINK, NODE, SRLG
from pce_app.routing.igp import Footprint

# A kind, and then a node's name, an SRLG's number, or the node and port at both ends of a link.
Risk = tuple[int, Any]
Risks = frozenset[Risk]


@dataclass(eq=False)
class Way:
    risks: Risks
    ends: frozenset[str]
    plan: Plan | None = None  # None: it is fixed, and its bandwidth is on the books
    demand: Demand | None = None
    outcome: Any = None
    merit: Merit = ()
    is_a_move: bool = False
    is_whole: bool = True  # we know all of it

    @classmethod
    def of_fixed(cls, lsp: RouterLsp, ted: Ted) -> "Way | None":
        """Over all the paths that it has, or was given in a reply. None: it has none."""
        paths = [path for path in lsp.paths.values() if path.hops]
        taken = [each for each in (lsp.promised, *(path.footprint for path in paths)) if each]
        is_known = all(path.is_known for path in paths)
        if is_known and not taken:
            return None
        ends = {lsp.router.node.name, *(each.route.end for each in taken)}
        is_whole = is_known and all(end in ted.view.nodes for end in ends)
        return cls(risks_of(taken), frozenset(ends), is_whole=is_whole)

    @property
    def is_segment_routed(self) -> bool:
        return self.plan is not None and not self.plan.hops[0].is_strict

    def shared_with(self, other: "Way", kinds: int) -> list[Risk]:
        common_ends = {(NODE, end) for end in self.ends & other.ends}
        return [risk for risk in self.risks & other.risks - common_ends if risk[0] & kinds]


def risks_of(footprints: Iterable[Footprint]) -> Risks:
    risks: set[Risk] = set()
    for arc in (arc for each in footprints for arc in each.crossings):
        ends = sorted((way.tail, way.port) for way in (arc, arc.reverse))
        risks |= {(LINK, tuple(ends)), (NODE, arc.tail), (NODE, arc.head)}
        risks.update((SRLG, number) for number in arc.link.attributes.srlgs)
    return frozenset(risks)


def avoiding(demand: Demand, risks: Risks, own_ends: frozenset[str]) -> Demand:
    if not risks:
        return demand
    links, nodes, srlgs = ({what for k, what in risks if k == kind} for kind in (LINK, NODE, SRLG))
    te = demand.te or TeLimits()
    te = te._replace(
        excluded_ends=te.excluded_ends.union(*links), exclude_srlgs=te.exclude_srlgs | srlgs
    )
    return demand.but(te=te, excluded_nodes=demand.excluded_nodes | nodes - own_ends)
