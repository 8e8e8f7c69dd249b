"""Parsers for the values of an import's options, which are text so that they can carry a unit or name a traffic type.

Each raises `InputError` for a text that it cannot read.
"""

import re
from collections.abc import Callable, Collection
from typing import TypeVar

from app.formats.numerals import read_alone
from app.formats.text import composed
from app.formats.topology.presets import PRESETS
from app.formats.units import DELAY, PLAIN, Dimension, tidy
from solver.model.errors import InputError, quote, suggest
from solver.model.fields import LEAST_POSITIVE, MAX_ID_LENGTH, MAX_NUMBER
from solver.model.snapshot import MAX_PRIORITY, MAX_RISK, MAX_TYPES

FLAGS = {"yes": True, "true": True, "no": False, "false": False}
"""The words for yes and no."""
EVERY_TYPE = ""
"""The key under which `by_type` returns a value that names no type, and so holds for all."""

Value = TypeVar("Value")


def items(text: str, most: int | None = None) -> list[str]:
    """Split a list at its commas. If it has semicolons it is split at those, so that an item may hold a comma."""
    found = [composed(item.strip()) for item in re.split(";" if ";" in text else ",", text) if item.strip()]
    if not found:
        raise InputError("is empty. Give a list, separated by commas.")
    if most and len(found) > most:
        raise InputError(f"has more than the limit of {most} entries. Remove some.")
    return found


def by_type(text: str, read: Callable[[str], Value], example: str, *, or_all: bool = True) -> dict[str, Value]:
    """Read `video=3,control=1` as values by traffic type. With `or_all`, one value may name no type."""
    values: dict[str, Value] = {}
    for item in items(text, MAX_TYPES + 1 if or_all else MAX_TYPES):
        kind, sign, value = (part.strip() for part in item.rpartition("="))
        if kind in values or len(kind) > MAX_ID_LENGTH or not (kind or (or_all and not sign)):
            raise InputError(f"{quote(item)} should name a new type and its value, as in video={example}.")
        values[kind] = read(value)
    return values


def presets_by_type(text: str) -> dict[str, str]:
    """Read the name of each type's preset from `control=urllc,xr`, where `xr` is short for `xr=xr`."""
    named = ";".join(item if "=" in item else f"{item}={item}" for item in items(text)) + ";"
    return by_type(named, lambda name: _one_of(name, PRESETS, "preset"), "embb", or_all=False)


def hosts_by_type(text: str) -> dict[str, list[str]]:
    """Read each type's hosts from `control=Lyon,Paris,video=Nice`."""
    return _named_lists(text, "a type, as in control=Lyon,Paris")


def members_by_risk(text: str) -> dict[str, list[str]]:
    """Read each shared risk's links and nodes from `duct-7=Lyon - Paris,Lyon - Nice,feed-a=Lyon`."""
    members = _named_lists(text, 'a shared risk, as in "duct-7=Lyon - Paris,Lyon - Nice"')
    for risk, names in members.items():
        if len(risk) > MAX_ID_LENGTH:
            raise InputError(f"{quote(risk)} has more than {MAX_ID_LENGTH} characters. Shorten it.")
        if not all(names):
            raise InputError(f"{quote(risk)} has no link or node after its =. Name one.")
    return members


def _named_lists(text: str, expected: str) -> dict[str, list[str]]:
    """Read lists that each start with `name=`. `expected` says in an error what such a name is."""
    lists: dict[str, list[str]] = {}
    name = ""
    for item in items(text):
        before, sign, after = (part.strip() for part in item.partition("="))
        name, entry = (before, after) if sign else (name, item)
        if not name:
            raise InputError(f"{quote(item)} should follow {expected}.")
        lists.setdefault(name, []).append(entry)
    return lists


def amount(text: str, dimension: Dimension = PLAIN, factor: float = 1.0) -> float:
    """Read a positive number in the dimension's own unit. `factor` converts one that names no unit."""
    return _within(text, read_alone(text).convert(dimension, factor), LEAST_POSITIVE, MAX_NUMBER, dimension.unit)


def delay(text: str) -> float:
    """Read a delay in ms. Unlike an SLA, it may be 0."""
    return _within(text, read_alone(text).convert(DELAY), 0, MAX_NUMBER, DELAY.unit)


def share(text: str, most: float = 1, example: str = "80%") -> float:
    """Read a share that is written as `0.8` or as `80%`."""
    number = read_alone(text.strip().removesuffix("%")).convert(PLAIN)
    return _within(
        text, tidy(number / 100) if "%" in text else number, 0.001, most, f"or a percentage such as {example}"
    )


def breach_risk(text: str) -> float | None:
    """Read a breach risk, or None for `none`."""
    return None if text.lower() == "none" else share(text, MAX_RISK, "1%")


def percentile(text: str) -> float | None:
    """Read a percentile such as `99.9` or `p99`, or None for `mean`."""
    if text.lower() == "mean":
        return None
    return _within(text, read_alone(text.lower().strip("p%")).convert(PLAIN), 90, 99.9999, "or mean")


def priority(text: str) -> int:
    """Read a priority, which is a whole number and may be negative."""
    if not re.fullmatch("[+-]?[0-9]{1,7}", text) or abs(int(text)) > MAX_PRIORITY:
        raise InputError(f"{quote(text)} should be a whole number up to {MAX_PRIORITY:,}. Correct it.")
    return int(text)


def whole_number(text: str, most: int) -> int:
    """Read a whole number from 0 to `most`."""
    if not re.fullmatch("[0-9]{1,7}", text) or int(text) > most:
        raise InputError(f"{quote(text)} should be a whole number from 0 to {most}. Correct it.")
    return int(text)


def yes_or_no(text: str) -> bool:
    """Read yes, no, true or false."""
    if text.lower() not in FLAGS:
        raise InputError(f"{quote(text)} should be yes or no. For one type, write {quote(f'{text}=yes')}.")
    return FLAGS[text.lower()]


def assumptions(text: str) -> set[str]:
    """Read the list of `--assume`, which may have `pools` and `cheapest`."""
    return {_one_of(item, ("pools", "cheapest"), "assumption") for item in items(text)}


def direction(text: str) -> str:
    """Read `uplink` or `downlink`."""
    return _one_of(text, ("uplink", "downlink"), "direction")


def snssai(text: str) -> dict[str, object]:
    """Read a slice identifier that is written as SST or SST-SD, such as `1-00000A`."""
    match = re.fullmatch("([0-9]{1,3})(?:-([0-9A-Fa-f]{6}))?", text)
    if not match or int(match[1]) > 255:
        raise InputError(f"{quote(text)} should be an SST up to 255, alone or with six hex digits, as in 1-00000A.")
    return {"sst": int(match[1])} | ({"sd": match[2]} if match[2] else {})


def _one_of(text: str, names: Collection[str], what: str) -> str:
    if text.lower() not in names:
        raise InputError(f"unknown {what} {quote(text)}. {suggest(text.lower(), names)}")
    return text.lower()


def _within(text: str, number: float, least: float, most: float, unit: str) -> float:
    if not least <= number <= most:
        raise InputError(f"{quote(text)} should be from {f'{least:g} to {most:g} {unit}'.strip()}. Correct it.")
    return number
