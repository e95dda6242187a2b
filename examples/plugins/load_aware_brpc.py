"""BRPC that steers round busy links, and tries every neighbour that is as near as the best.

A link's weight grows with its load. Each offer carries the sum of the weights behind it, so a
domain learns how busy a route is, and never which links it has.

pce simulate nine-domain --load 150 --plugin load_aware_brpc.py --procedure load-aware
"""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx

from pce_app.plugin import Call, Demand, Link, NoPath, PathProcedure, Reply, Route


@dataclass(frozen=True)
class Settings:
    penalty: float = 4  # a full link weighs 1 + penalty times its metric

    def __post_init__(self) -> None:
        if self.penalty < 0:
            raise ValueError("penalty cannot be negative")


class LoadAwareBrpc(PathProcedure):
    name = "load-aware"
    settings = Settings()

    def __init__(self) -> None:
        self.domains = nx.Graph(dict(self.pce.domain_graph))

    async def compute(self, demand: Demand) -> Route:
        return (await self.routes_from([self.pce.node_of(demand.source)], demand))[0]

    async def answer(self, call: Call) -> Reply:
        routes = await self.routes_from(call.entries, call.demand)
        return Reply([route.with_data(self.score(route)) for route in routes])

    async def routes_from(self, starts: Sequence[str], demand: Demand) -> list[Route]:
        offers = None
        if nearer := self.next_domains(demand):
            answers = await self.pce.ask_all(nearer, demand)
            offers = [offer for answer in answers.values() for offer in answer.offers]
        routes = await self.pce.extend(demand, starts, offers, self.weight)
        best = self.pce.best(demand, routes, key=self.score)
        if best[0].cost > routes[0].cost:
            self.pce.count("dearer_offers_taken")
        return best

    def next_domains(self, demand: Demand) -> list[str]:
        """The neighbours that are one domain nearer to the destination than we are."""
        if demand.domains:
            return list(self.pce.domains_ahead(demand)[:1])
        allowed = nx.restricted_view(self.domains, demand.excluded_domains, [])
        goal, ours = demand.destination_domain, self.pce.domain
        distance = nx.shortest_path_length(allowed, goal) if goal in allowed else {}
        if ours not in distance:
            raise NoPath(f"no sequence of domains leads from {ours} to {goal}")
        return [name for name in self.pce.neighbours if distance.get(name) == distance[ours] - 1]

    def weight(self, link: Link) -> float:
        return link.metric * (1 + self.settings.penalty * link.load**2)

    def score(self, route: Route) -> float:
        return sum(map(self.weight, route.links)) + (route.offer.data if route.offer else 0)
