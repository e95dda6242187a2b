"""A plugin as a PCE is given it: its class, its kind and its settings."""

import dataclasses
from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple, get_type_hints

from pydantic import TypeAdapter, ValidationError

from pce_app import plugin
from pce_app.model.errors import InputError, unknown
from pce_app.model.fields import first_problem, listed
from pce_app.model.settings import Settings


class Kind(StrEnum):
    PATH = "path"
    TREE = "tree"
    RWA = "rwa"


BASES: dict[Kind, type] = {
    Kind.PATH: plugin.PathProcedure,
    Kind.TREE: plugin.TreeProcedure,
    Kind.RWA: plugin.WavelengthPolicy,
}


class Plugin(NamedTuple):
    name: str
    kind: Kind
    implementation: Any  # the user's class
    file: str
    line: int

    def overrides(self, method: str) -> bool:
        return getattr(self.implementation, method) is not getattr(BASES[self.kind], method)

    def settings_in(self, settings: Settings) -> Any:
        """The class's defaults, with the values that the user gave. Raises `InputError`."""
        defaults, given = self.implementation.settings, settings.plugins.get(self.name)
        if not given:
            return defaults
        if defaults is None:
            raise InputError(f"settings: the plugin {self.name} has none")
        values = {f.name: getattr(defaults, f.name) for f in dataclasses.fields(defaults)}
        if stranger := next((key for key in given if key not in values), None):
            cause = unknown("key", stranger, values)
            if stranger in vars(type(defaults)):
                cause = f"{stranger} needs a type in the dataclass, such as `{stranger}: float`"
            raise InputError(f"settings of {self.name}: {cause}")
        try:
            # Only the given ones, since another may be of a type that pydantic cannot read.
            types = get_type_hints(type(defaults), include_extras=True)
            part = dataclasses.make_dataclass("Given", [(key, types[key]) for key in given])
            read: object = TypeAdapter(part).validate_python(_split(given, values))
            return dataclasses.replace(defaults, **vars(read))
        except ValidationError as error:
            raise InputError(f"settings of {self.name}: {first_problem(error)[1]}") from None
        except Exception as error:  # its own checks are the user's code
            raise InputError.at(self.file, self.line, f"its settings: {in_a_line(error)}") from None


def _split(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """On the command line a list is text with commas."""
    is_list = {key: isinstance(value, tuple | list | frozenset) for key, value in defaults.items()}
    return {key: listed(value) if is_list[key] else value for key, value in given.items()}


def in_a_line(error: BaseException) -> str:
    text = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def in_a_word(value: object) -> str:
    """A wrong result. It runs none of the plugin's code, as a `repr` might."""
    is_plain = value is None or type(value) in (bool, int, float, str)
    return f"{value!r:.40}" if is_plain else f"a value of type {type(value).__name__}"


def last_line_in(file: str, error: BaseException) -> int | None:
    """The line of `file` that is nearest to where the error was raised."""
    line, step = None, error.__traceback__
    while step:
        line = step.tb_lineno if step.tb_frame.f_code.co_filename == file else line
        step = step.tb_next
    if line is None and isinstance(error.__cause__, StopIteration):  # a coroutine wraps this one
        return last_line_in(file, error.__cause__)
    return line
