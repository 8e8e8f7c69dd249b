"""Reads JSON documents strictly, with errors that a person can act on: snapshots, changes, plans and calendars."""

import json
import math
import re
from typing import Any, NamedTuple

from app.formats.text import composed, decode
from solver.model.calendar import MAX_CALENDAR_BYTES, Calendar
from solver.model.decisions import Decisions
from solver.model.errors import InputError, InputFault, parse, quote
from solver.model.fields import MAX_ID_LENGTH
from solver.model.plan import Plan
from solver.model.snapshot import MAX_BYTES, Snapshot

MAX_PLAN_BYTES = 8 * MAX_BYTES
"""A plan spells out every path, so it can be larger than its snapshot."""
MAX_DEPTH = 32
MAX_VALUES = 5_000_000
"""The most values in a file: twice those of the largest snapshot.

Without this limit, 32 MiB of `[],` would take a gigabyte to read.
"""

_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep. No document here needs that; check the file."
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Refused(NamedTuple):
    """Stands in for a value while parsing, because only the walk afterwards knows its path."""

    message: str


def read_snapshot(data: bytes) -> Snapshot:
    """The snapshot in a file, or `InputError`."""
    return parse(Snapshot, read_json(data))


def read_plan(data: bytes) -> Plan:
    """The plan in a file, or `InputError`."""
    return parse(Plan, parse_json(decode(data, max_bytes=MAX_PLAN_BYTES)))


def read_decisions(data: bytes) -> Decisions:
    """The decisions in a file, which may be a whole plan, or `InputError`."""
    return parse(Decisions, parse_json(decode(data, max_bytes=MAX_PLAN_BYTES)))


def read_calendar(data: bytes) -> Calendar:
    """The calendar in a file, or `InputError`."""
    return parse(Calendar, parse_json(decode(data, max_bytes=MAX_CALENDAR_BYTES)))


def read_json(data: bytes) -> object:
    """The JSON value in a file, or `InputError`."""
    return parse_json(decode(data))


def parse_json(text: str, *, allow_nan: bool = False) -> object:
    """The JSON value in decoded text. `allow_nan` is for other tools' files, where NaN marks a missing value."""
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise InputError(f"the file holds more than the limit of {MAX_VALUES:,} values. Split it.")
    try:
        value = json.loads(
            text,
            object_pairs_hook=_object,
            parse_int=_integer,
            parse_constant=(lambda _name: None) if allow_nan else float,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_explain(error)}") from None
    except RecursionError:
        raise InputError(f"the file {_TOO_DEEP}") from None
    return _checked(value, ())


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for spelling, value in pairs:
        key = spelling if spelling.isascii() else composed(spelling)
        members[key] = _Refused(f"duplicate key {quote(key)}. Keep one of them.") if key in members else value
    return members


def _integer(digits: str) -> int | _Refused:
    if len(digits) > MAX_ID_LENGTH:
        return _Refused(f"is a number of {len(digits):,} digits, which is too large. Correct it.")
    return int(digits)


def _checked(value: Any, location: tuple[str | int, ...]) -> Any:
    """`value` with its accents composed, unless something in it is refused."""
    kind = type(value)
    if kind is str:
        return value if value.isascii() else _checked_text(value, location)
    if kind is float and not math.isfinite(value):
        raise InputError([InputFault(location, f"should be a finite number, not {quote(value)}. Give its real value.")])
    if kind is float and value.is_integer() and abs(value) < 2**53:
        return int(value)  # Some tools write every number with a point, also where a whole one is required.
    if kind is _Refused:
        raise InputError([InputFault(location, value.message)])
    if kind is dict or kind is list:
        if len(location) >= MAX_DEPTH:
            raise InputError([InputFault(location[:3], _TOO_DEEP)])
        for key, member in value.items() if kind is dict else enumerate(value):
            if isinstance(key, str) and not key.isascii():
                _checked_text(key, location)
            value[key] = _checked(member, (*location, key))
    return value


def _checked_text(text: str, location: tuple[str | int, ...]) -> str:
    if _SURROGATE.search(text):
        raise InputError([InputFault(location, f"{quote(text)} holds half of a Unicode character. Retype it.")])
    return composed(text)


def _explain(error: json.JSONDecodeError) -> str:
    """Say in plain words what is wrong with invalid JSON, and how to mend it."""
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 40]
    found = quote(rest.partition("\n")[0])
    if not rest.strip() or error.msg.startswith("Unterminated string"):
        return "the JSON ends before it is complete. Check that the file was not cut short, and close every bracket."
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments. Remove this one."
    if "trailing comma" in error.msg or (before.endswith(",") and rest[0] in "]}"):
        return "JSON allows no comma after the last item. Remove it."
    if rest[0] in "'‘’“”„":
        return f"JSON needs straight double quotes, not {quote(rest[0])}. Replace them."
    if re.search(r"\d,$", before[-2:]) and rest[0].isdigit():
        return "a number has a comma in it. Write a decimal point, and no thousands separator."
    if error.msg == "Extra data":
        return "more follows the end of the JSON document. Keep one document in the file."
    if not before:
        return (
            f"this is not JSON: it starts with {found}. Check that it is the right file. "
            "Where a snapshot is wanted, `sliceplan import` makes one from a topology."
        )
    return f"invalid JSON at {found}: {error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}. Correct it."
