"""Field types and the base class that the documents share."""

from datetime import UTC, datetime
from ipaddress import ip_address
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator
from pydantic_core import PydanticCustomError

from solver.model.errors import InputFault, quote, refuse, suggest

MAX_ID_LENGTH = 128
MAX_NUMBER = 1e12
LEAST_POSITIVE = 1e-9
"""The least SLA, message size or compute factor. They are divisors, so smaller ones would overflow."""
NO_TRAFFIC_GBPS = 1e-12
"""A rate up to this is no flow, and a bandwidth or a level up to this carries none."""


def _digits(value: object) -> object:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return str(int(value)) if abs(value) < 10**MAX_ID_LENGTH else value
    return value


def _instant(value: object) -> object:
    try:
        moment = datetime.fromisoformat(value.upper()) if isinstance(value, str) else value
        if isinstance(moment, datetime):
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        pass
    raise PydanticCustomError("time", "should be an RFC 3339 time, such as 2026-03-01T14:30:00Z")


def _address(text: str) -> str:
    try:
        if "%" not in text:  # An IPv6 zone may hold any text, which must not reach a router's configuration.
            return str(ip_address(text.strip()))
    except ValueError:
        pass
    raise PydanticCustomError("address", "should be an IPv4 or IPv6 address with no prefix length, such as 10.0.0.1")


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise PydanticCustomError("number", "should be a number, not true or false")
    return value


NO_FLAG = BeforeValidator(_no_flag)
"""Refuses true and false for a number that may also be given as text. Pydantic would read them as 1 and 0."""
Id = Annotated[
    str,
    Field(min_length=1, max_length=MAX_ID_LENGTH, strict=True),
    BeforeValidator(_digits),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH}, {"type": "integer"}]},
        mode="validation",
    ),
]
"""The id of a node, a type or the like. It is a string, and a whole number counts as its digits: 7 means "7"."""
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER, strict=True, allow_inf_nan=False)]
PositiveAmount = Annotated[float, Field(ge=LEAST_POSITIVE, le=MAX_NUMBER, strict=True, allow_inf_nan=False)]
Flag = Annotated[bool, Field(strict=True)]
Address = Annotated[str, Field(max_length=64, strict=True), AfterValidator(_address)]
Instant = Annotated[datetime, BeforeValidator(_instant)]


def optional(description: str, **constraints: Any) -> Any:
    """Describes a field that output leaves out while it is None."""
    return Field(description=description, exclude_if=lambda value: value is None, **constraints)


def with_choices(summary: str, **meanings: str) -> str:
    """Describes a field that takes one of a few words: a summary, then a Markdown list of what each word means."""
    return f"{summary}\n\n" + "\n".join(f"- `{word}`: {meaning}." for word, meaning in meanings.items())


class Input(BaseModel):
    """A part of a document that a user writes. An unknown field is refused, with the nearest known one."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        known = cls.__pydantic_fields__
        if isinstance(data, dict) and not data.keys() <= known.keys():
            refuse(
                InputFault((key,), f"unknown field {quote(key)}. {suggest(key, known)}")
                for key in map(str, data)
                if key not in known
            )
        return data

    def to_dict(self) -> dict[str, Any]:
        """Returns the document as JSON data, without the fields that were never set."""
        return self.model_dump(mode="json", exclude_unset=True)

    def to_json(self, indent: int | None = None) -> str:
        """Returns the document as JSON text, without the fields that were never set."""
        return self.model_dump_json(exclude_unset=True, indent=indent)
