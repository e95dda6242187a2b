"""What to simulate, and the traffic that follows from it."""

from collections.abc import Iterator
from random import Random
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from pce_app.model.fields import Number, Section, Whole
from pce_app.model.network import Network
from pce_app.model.settings import Share


class Scenario(Section):
    """`request` has the fields that all requests share. Each of `mix` adds to an even share."""

    load: Annotated[Number, Field(gt=0, le=1e7)]  # Erlang, over the whole network
    requests: Annotated[Whole, Field(ge=2)] = 10_000
    seed: Whole = 1
    procedure: str | None = None
    request: dict[str, Any] = Field(default_factory=dict)
    mix: tuple[dict[str, Any], ...] = ()
    intra: Share = 0.7
    high_priority: Share = 0
    holding_s: Annotated[Number, Field(gt=0, le=1e7)] = 200
    batches: Annotated[Whole, Field(ge=2, le=10_000)] = 10
    warm_up: Annotated[Number, Field(ge=0, le=1000)] = 3  # in mean holding times
    pcep_delay_ms: Annotated[Number, Field(ge=0, le=1e6)] = 5
    service_ms: Annotated[Number, Field(ge=0, le=1e6)] = 1

    @property
    def batch_sizes(self) -> list[int]:
        count = min(self.batches, self.requests)
        return [(self.requests + n) // count for n in range(count)]


class Arrival(NamedTuple):
    gap_s: float
    holding_s: float
    source: str
    destination: str
    kind: int  # its place in the mix
    high_priority: bool


def arrivals(network: Network, scenario: Scenario, batch: int) -> Iterator[Arrival]:
    """Endless, and the same for every procedure: a domain is drawn first, then a node of it."""
    random = Random(f"{scenario.seed}/{batch}")
    domains = [list(network.view(name).nodes) for name in network.own_domains]
    with_pairs = [nodes for nodes in domains if len(nodes) > 1]
    intra = 1 if len(domains) == 1 else scenario.intra if with_pairs else 0
    mean_gap_s, kinds = scenario.holding_s / scenario.load, len(scenario.mix) or 1
    uniform = random.random

    def two_of(choices: list[Any]) -> tuple[Any, Any]:
        one, step = int(uniform() * len(choices)), int(uniform() * (len(choices) - 1))
        return choices[one], choices[(one + 1 + step) % len(choices)]

    while True:
        if uniform() < intra:
            source, destination = two_of(with_pairs[int(uniform() * len(with_pairs))])
        else:
            source, destination = (nodes[int(uniform() * len(nodes))] for nodes in two_of(domains))
        yield Arrival(
            random.expovariate(1) * mean_gap_s,
            random.expovariate(1) * scenario.holding_s,
            source,
            destination,
            int(uniform() * kinds),
            uniform() < scenario.high_priority,
        )


def request_kinds(network: Network, scenario: Scenario) -> list[dict[str, Any]]:
    """With no demand given: lightpaths if every link has wavelengths, else a tenth of a link."""
    kinds = [scenario.request | each for each in scenario.mix or ({},)]
    attributes = [link.attributes for link in network.links]
    for fields in kinds:
        fields["procedure"] = scenario.procedure
        if not fields.keys() & {"wavelength", "rate", "bandwidth_mbps"}:
            if all(each.wavelengths for each in attributes):
                fields["wavelength"] = True
            else:
                fields["bandwidth_mbps"] = min(each.bandwidth_mbps for each in attributes) / 10
    return kinds
