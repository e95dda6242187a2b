"""A change to the links between two nodes, while the PCE runs."""

from pydantic import ValidationError

from pce_app.model.errors import InputError, shortened
from pce_app.model.fields import Name, Section, SwitchPort, first_problem
from pce_app.model.link_attributes import LinkAttributes
from pce_app.model.ted import Arc, Ted

_FIXED_KEYS = frozenset({"wavelengths", "slots"})


class LinkEnds(Section):
    """The links between two nodes. `a_port` picks one of several."""

    a: Name
    b: Name
    a_port: SwitchPort | None = None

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


class LinkChange(LinkEnds, LinkAttributes):
    """Keys that are left out keep their values. `a_port` picks one of several parallel links."""

    up: bool | None = None


def parse_link_change(fields: object) -> LinkChange:
    try:
        change = LinkChange.model_validate(fields)
    except ValidationError as error:
        raise InputError(about_link(fields, first_problem(error)[1])) from None
    if fixed := sorted(change.model_fields_set & _FIXED_KEYS):
        cause = f"{fixed[0]} cannot change, since lightpaths rest on it; remove the link and add it"
        raise InputError(about_link(fields, cause))
    return change


def about_link(fields: object, cause: str) -> str:
    if isinstance(fields, dict) and all(isinstance(fields.get(end), str) for end in "ab"):
        return f"{cause} (the link {fields['a']!s:.60} - {fields['b']!s:.60})"
    return cause
