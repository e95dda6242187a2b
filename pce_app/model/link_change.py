"""A change to the links between two nodes, while the PCE runs."""

from typing import Any

from pydantic import ValidationError

from pce_app.model.errors import InputError, shortened
from pce_app.model.fields import Name, SwitchPort, first_problem
from pce_app.model.link_attributes import LinkAttributes
from pce_app.model.ted import Arc, Ted

_FIXED_KEYS = frozenset({"bandwidth_mbps", "wavelengths", "slots"})


class LinkChange(LinkAttributes):
    """Keys that are left out keep their values. `a_port` picks one of several parallel links."""

    a: Name
    b: Name
    a_port: SwitchPort | None = None
    up: bool | None = None

    def arcs_in(self, ted: Ted) -> list[Arc]:
        arcs = [
            arc
            for arc in ted.arcs_between(self.a, self.b)
            if self.a_port in (None, (arc if arc.tail == self.a else arc.reverse).port)
        ]
        if not arcs:
            ends = f"{shortened(self.a)} and {shortened(self.b)}"
            raise InputError(f"domain {ted.domain} has no such link between {ends}")
        return arcs

    @property
    def attributes(self) -> dict[str, Any]:
        given = self.model_fields_set.intersection(LinkAttributes.model_fields)
        return {key: getattr(self, key) for key in sorted(given)}


def parse_link_change(fields: object) -> LinkChange:
    try:
        change = LinkChange.model_validate(fields)
    except ValidationError as error:
        raise InputError(about_link(fields, first_problem(error)[1])) from None
    if fixed := sorted(change.model_fields_set & _FIXED_KEYS):
        cause = f"{fixed[0]} can change only in the network file, since reservations rest on it"
        raise InputError(about_link(fields, cause))
    return change


def about_link(fields: object, cause: str) -> str:
    if isinstance(fields, dict) and all(isinstance(fields.get(end), str) for end in "ab"):
        return f"{cause} (the link {fields['a']!s:.60} - {fields['b']!s:.60})"
    return cause
