"""Units as people write them, and their factors to Gb/s, ms and km."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from solver.model.errors import InputError, quote

_BYTES_A_SECOND = re.compile(r"[kKMGT]?i?B(?:/s|ps)|[kKMGT]?[bB]ytes?/s")
_PREFIXES = {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}
_BITS_A_SECOND = ("bps", "bs", "bits", "bitps", "bitpersec", "bit")


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity, and the units in which it may be given."""

    unit: str
    factors: Mapping[str, float]
    """By the unit's `spelling`."""

    def factor(self, unit: str) -> float:
        """What to multiply by to get from `unit` to this dimension's own."""
        if _BYTES_A_SECOND.fullmatch(unit.strip()):
            raise InputError(f"{quote(unit)} could mean bytes or bits. Give the rate in bits, as Mb/s or Gb/s.")
        if not self.knows(unit):
            raise InputError(f"unknown unit {quote(unit)}. Give a plain number{self.unit and f' in {self.unit}'}.")
        return self.factors[spelling(unit)]

    def knows(self, unit: str) -> bool:
        return spelling(unit) in self.factors


def spelling(text: str) -> str:
    """Only the letters and digits, in lower case: `Mb/s`, `(MBS)` and `mb_s` are the same."""
    return re.sub(r"[\W_]+", "", text.casefold())


def tidy(number: float) -> float:
    """Without the noise that a conversion leaves in the last digits."""
    return float(f"{number:.12g}")


RATE = Dimension(
    "Gb/s",
    {prefix + name: factor for prefix, factor in _PREFIXES.items() for name in _BITS_A_SECOND}
    | {prefix + name: factor for prefix, factor in _PREFIXES.items() for name in ("", "b", "be", "e") if prefix},
)
DELAY = Dimension("ms", {"s": 1e3, "sec": 1e3, "ms": 1.0, "msec": 1.0, "us": 1e-3, "μs": 1e-3, "ns": 1e-6})
LENGTH = Dimension("km", {"km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344})
ANGLE = Dimension("degrees", {"": 1.0, "deg": 1.0, "degrees": 1.0})
PLAIN = Dimension("", {})


def compute_dimension(cycles_per_byte: float) -> Dimension:
    """Compute in Gb/s, or in CPU cycles a second: GHz, Gcycles/s and the like."""
    names = ("hz", "cycles", "cycless", "cps")
    cycles = {prefix + name: factor * 8 / cycles_per_byte for prefix, factor in _PREFIXES.items() for name in names}
    return Dimension("Gb/s", {**RATE.factors, **cycles})
