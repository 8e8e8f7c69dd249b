"""Numbers as people type them: decimal commas, grouped thousands, a unit beside them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from app.formats.units import PLAIN, Dimension, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER

_LONGEST = 64
_NUMBER = re.compile(r"([+-]?)([\d.,](?:[\d.,' ]*[\d.,])?)([eE][+-]?\d+)? ?([^\d\s.,+-].*)?")
_SIMPLE = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_WITH_POINT = re.compile(r"0\.[0-9]{1,20}|[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,20})")
"""Matches the usual numbers that prove a decimal point, as a shortcut past `_split`."""
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_MISSING = frozenset(
    {"", "-", "--", "–", "—", "nan", "na", "n/a", "n.a.", "#n/a", "none", "null", "(null)", "undefined", "no data"}
    | {"nil", "/0", "#div/0", "#div/0!", "\\n"}  # As counters' exports and databases' dumps write it.
)
_GROUPED = re.compile(r"\d{1,3}([.,' ])\d{3}(?:\1\d{3})*")


class _NumeralParts(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str


class Quantity(NamedTuple):
    """A number, and the unit that stood beside it, if any."""

    number: float
    unit: str

    def convert(self, dimension: Dimension, factor: float = 1.0) -> float:
        """In the dimension's own unit. `factor` applies to a bare number."""
        factor = dimension.factor(self.unit) if self.unit else factor
        return self.number if factor == 1 else tidy(self.number * factor)


def is_missing(text: str) -> bool:
    """Whether this is how a person or a program writes that there is no number."""
    return text.strip().lower() in _MISSING


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that these numbers prove, if they prove just one. `1,234` proves nothing."""
    marks = {"." if _WITH_POINT.fullmatch(text) else _mark_in(text) for text in texts}
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def read_quantity(text: str, mark: str | None = ".") -> Quantity:
    """Read one number. `mark` is the decimal mark to assume where the number itself leaves it open."""
    if mark == "." and _SIMPLE.fullmatch(text):
        return Quantity(float(text), "")
    parts = _split(text)
    if parts is None:
        raise InputError(f"{quote(text)} is not a number. Correct it.")
    if mark is None and not parts.exponent and (unclear := _THOUSANDS_OR_DECIMALS.fullmatch(parts.digits)):
        whole, fraction = parts.digits.split(unclear[1])
        raise InputError(
            f"{quote(text)} could have decimals or thousands. Write {whole}{fraction} or {whole}.{fraction}0."
        )
    whole, _, fraction = parts.digits.partition(_proven_mark(parts) or mark or ".")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdecimal():
        raise InputError(f"{quote(text)} is not a number. Correct it.")
    number = float(f"{parts.sign}{whole}.{fraction}{parts.exponent}")
    if not math.isfinite(number):
        raise InputError(f"{quote(text)} is too large. Correct it.")
    return Quantity(number, parts.unit)


def unit_beside(text: str) -> str:
    """The unit after the number in this text, if it has both."""
    return parts.unit if (parts := _split(text)) else ""


def read_alone(text: str) -> Quantity:
    """Read a number that has no column around it: a point marks decimals, and `1,234` is refused as unclear."""
    return read_quantity(text, None if "," in text else ".")


def read_bounded(where: str, text: str, least: float = 0.0) -> float:
    """Read a number that stands alone and has no unit, from `least` up. An error names `where` it stands."""
    try:
        number = read_alone(text).convert(PLAIN)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if not least <= number <= MAX_NUMBER:
        raise InputError(f"{where}: {quote(text)} should be from {least:g} to {MAX_NUMBER:g}. Correct it.")
    return number


def _split(text: str) -> _NumeralParts | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    match = _NUMBER.fullmatch(text.strip())
    return _NumeralParts(*match.groups("")) if match else None


def _mark_in(text: str) -> str | None:
    return _proven_mark(parts) if (parts := _split(text)) else None


def _proven_mark(parts: _NumeralParts) -> str | None:
    """The decimal mark that a number must have, or None if it has no mark or could be read both ways."""
    marks = [letter for letter in parts.digits if letter in ".,"]
    if not marks or (_THOUSANDS_OR_DECIMALS.fullmatch(parts.digits) and not parts.exponent):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]
