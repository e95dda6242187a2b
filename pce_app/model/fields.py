"""Field types and error wording shared by the network file, request files and REST bodies."""

import ipaddress
import unicodedata
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from pce_app.model.document import Blank, Location
from pce_app.model.errors import unknown


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if not isinstance(value, str):
        return value
    for parse in (int, float, lambda text: int(text, 0)):
        try:
            return parse(value)
        except ValueError:
            continue
    advice = "; write decimals with a point, and no thousands separator" if "," in value else ""
    raise ValueError(f"{value!r} is not a number{advice}")


def _name(value: str) -> str:
    name = unicodedata.normalize("NFC", value).strip()
    if not name:
        raise ValueError("a name cannot be empty")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError(f"{name!r} holds a control character")
    return name


def _address(value: str) -> str:
    try:
        address = ipaddress.IPv4Address(value.strip())
    except ValueError:
        raise ValueError(f"{value!r} is not an IPv4 address such as 192.0.2.1") from None
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise ValueError(f"{value} cannot be the address of one machine")
    return str(address)


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Name = Annotated[str, AfterValidator(_name)]
Address = Annotated[str, AfterValidator(_address)]
Port = Annotated[Whole, Field(ge=1, le=65535)]

_KEYS_OF_NAMES = frozenset({"a", "b", "node"})


class Section(BaseModel):
    """A mapping with fixed keys. A key with no value counts as left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if isinstance(data, Blank):
            return {}
        if not isinstance(data, dict):
            return data
        known = cls.model_fields
        for key in data:
            if key not in known:
                context = {"key": key, "cause": unknown("key", str(key), known)}
                raise PydanticCustomError("bad_key", "{cause}", context)
        return {
            key: value
            for key, value in data.items()
            if value is not None and (key in _KEYS_OF_NAMES or not isinstance(value, Blank))
        }


_WORDING = {
    "missing": "is required",
    "model_type": "must be a mapping of keys to values",
    "dict_type": "must be a mapping of names to values",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "string_type": "must be text",
    "too_short": "cannot be empty",
    "bool_parsing": "must be true or false",
    "int_from_float": "must be a whole number",
}


def first_problem(error: ValidationError) -> tuple[Location, str]:
    """Where the first fault is, and one line that explains it."""
    problem = error.errors()[0]
    location = tuple(step for step in problem["loc"] if step != "[key]")
    keys = [step for step in location if isinstance(step, str)]
    if problem["type"] == "bad_key":
        return (*location, problem["ctx"]["key"]), problem["msg"]
    if problem["type"] == "value_error":
        return location, ": ".join([*keys[-1:], str(problem["ctx"]["error"])])
    cause = _WORDING.get(problem["type"]) or problem["msg"].replace("Input should", "must")
    if isinstance(problem["input"], str | int | float) and problem["input"] != "":
        cause += f", not {problem['input']!r:.60}"
    subject = keys[-1] if keys else "the top level"
    if location and isinstance(location[-1], int):
        subject = f"each entry of {subject}"
    return location, f"{subject} {cause}"
