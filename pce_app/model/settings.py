"""Timers and limits: the `settings` section of the network file."""

import json
from collections.abc import Iterable
from ipaddress import IPv4Network
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError

from pce_app.model.errors import InputError
from pce_app.model.fields import Name, Number, Section, Whole, first_problem
from pce_app.model.flexgrid import Flexgrid
from pce_app.model.physical import Optics
from pce_app.model.te import I3tfpSettings

Seconds = Annotated[Number, Field(gt=0, le=86400)]
Share = Annotated[Number, Field(ge=0, le=1)]


class Settings(Section):
    keepalive_s: Annotated[Whole, Field(ge=0, le=63)] = 30
    min_peer_keepalive_s: Annotated[Whole, Field(ge=1, le=63)] = 1
    reply_timeout_s: Seconds = 5
    setup_attempts: Annotated[Whole, Field(ge=1, le=100)] = 3
    restoration: bool = True
    allowed_clients: tuple[IPv4Network, ...] = (IPv4Network("127.0.0.0/8"),)
    optics: Optics = Optics()
    flexgrid: Flexgrid = Flexgrid()
    i3tfp: I3tfpSettings = I3tfpSettings()

    router_state_timeout_s: Seconds = 120
    max_lsps_per_router: Annotated[Whole, Field(ge=1)] = 1000
    learn_settle_s: Seconds = 5

    tree_combinations: Annotated[Whole, Field(ge=1)] = 20_000
    tree_problems: Annotated[Whole, Field(ge=1)] = 256
    local_search: bool = True
    exact_time_s: Seconds = 20
    path_refresh_s: Seconds = 3600
    random_ties: bool = False

    collect_s: Seconds = 0.5
    flood_messages: Annotated[Whole, Field(ge=1)] = 5000
    flood_dead_ends: bool = False
    prune: bool = True
    answer_pruned: bool = True
    client_routes: Annotated[Whole, Field(ge=1, le=100)] = 1
    metric_weight: Share = 1
    queueing_memory: Share = 0.875
    pre_reserve: bool = True
    hold_s: Seconds = 10
    max_holds_per_peer: Annotated[Whole, Field(ge=1)] = 2000
    preemption_limit: Annotated[Whole, Field(ge=0)] = 3
    parent: Name | None = None
    parent_detour_domains: Annotated[Whole, Field(ge=0)] = 2

    plugin_busy_s: Seconds = 4
    plugins: dict[Name, dict[Name, Any]] = Field(default_factory=dict)  # each checks its own

    def changed(self, assignments: Iterable[str]) -> Self:
        """A copy with each `key=value` applied. A dot in the key leads into a section."""
        values = self.model_dump(mode="json", exclude_defaults=True)
        for assignment in assignments:
            path, has_value, value = assignment.partition("=")
            if not has_value:
                raise InputError(f"{assignment!r} is not a setting written as key=value")
            *sections, key = path.strip().split(".")
            target = values
            for section in sections:
                if not isinstance(target.get(section), dict):
                    target[section] = {}
                target = target[section]
            target[key] = value.split(",") if key == "allowed_clients" else value
        try:
            return self.model_validate(values)
        except ValidationError as error:
            raise InputError(f"settings: {first_problem(error)[1]}") from None

    def timeout_s(self, depth: int) -> float:
        """How long to wait for an answer that depends on `depth` PCEs in a row."""
        return self.reply_timeout_s * (9 + depth) / 10


def as_text(value: object) -> str:
    """A setting's value, as it stands after the `=` of an assignment."""
    if not isinstance(value, list | tuple):
        return str(value)
    if any(isinstance(each, dict) for each in value):
        return json.dumps(value, default=str)
    return ",".join(map(str, value))
