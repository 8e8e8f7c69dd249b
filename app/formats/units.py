"""Units as people write them, and their factors to Gb/s, Mbit, ms and km."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from solver.model.errors import InputError, quote

_BYTES_OR_BITS = re.compile(r"[kKMGT]?i?B(?:/s|/sec|ps)")
_BYTES = re.compile(r"[kKMGT]?i?B|[KMGT]IB|(?i:(?:[kmgt]i?|kilo|mega|giga|tera)?[ _]?bytes?)")
_BITS_ALONE = re.compile(r"(?i:[kmgt]i?b|(?:[kmgt]i?|kilo|mega|giga|tera)?[ _]?bits?)")
_B_BEFORE_A_PERIOD = re.compile(r"(?<=[kKMGTi])B(?=(?: ?/ ?|[ _]per[ _])(?i:h|d|mo))")
_AFTER_BYTES = re.compile(r"(?<=byte)s? ?/", re.IGNORECASE)
_BEFORE_A_UNIT = r"(?:\A|\b(?i:in) |\b(?i:units?|delays?|latency|lengths?|distances?) ?[:=,] ?|[(\[])"
_IN_PROSE = {
    "Gb/s": r"(?<!\d[ -])\b((?i:(?:[kmgt]i?|kilo|mega|giga)?b(?:its?|ytes?)?(?:/s(?:ec)?|ps| per second)|[kmgt]bit))",
    "ms": _BEFORE_A_UNIT + r"([muµμn]s(?:ec)?|(?i:(?:milli|micro|nano)?seconds))",
    "km": _BEFORE_A_UNIT + r"([kK]?m(?![/'’])|(?i:(?:kilo)?met(?:re|er)s|miles|feet))",
}
"""How a title or a comment states each dimension's unit.

These leave out spellings that are other words too, such as `M`, `s` or `US`, and a number's own unit, as in `10 Gb/s
links`.
"""
_VOLUME_IN_PROSE = _BEFORE_A_UNIT + r"([kKMGT]i?B|(?i:(?:[kmgt]|kilo|mega|giga)?bytes?))(?!/| per)"
_LONGEST_PROSE = 20_000
_LONGEST_WORD = 512
_PREFIXES = {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}
_LONG_PREFIXES = {"kilo": 1e-6, "mega": 1e-3, "giga": 1.0, "tera": 1e3}
_BINARY_PREFIXES = {"ki": 2**10 / 1e9, "mi": 2**20 / 1e9, "gi": 2**30 / 1e9, "ti": 2**40 / 1e9}
_ALL_PREFIXES = _PREFIXES | _LONG_PREFIXES | _BINARY_PREFIXES
_A_SECOND = ("ps", "pers", "persec", "persecond")
_LONG_PERIODS = {"h": 3_600, "hr": 3_600, "hour": 3_600, "d": 86_400, "day": 86_400, "month": 2_629_800}
"""The seconds in each period that a rate may be given for. A month is a twelfth of a year."""
_BITS_A_SECOND = ("bps", "bs", "bsec", "bit", "bits", "bitss", "bitsec", "bitssec")


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity, and the units in which it may be given."""

    unit: str
    factors: Mapping[str, float]
    """The factor from each known unit to this dimension's own, by the unit's `key`."""

    def factor(self, unit: str) -> float:
        """What to multiply by to get from `unit` to this dimension's own."""
        if _BYTES_OR_BITS.fullmatch(_trimmed(unit)):
            raise InputError(f"{quote(unit)} could mean bytes or bits. Say which, as in Mb/s or Mbyte/s.")
        if not self.knows(unit):
            raise InputError(f"unknown unit {quote(unit)}. Give a plain number{self.unit and f' in {self.unit}'}.")
        return self.factors[self.key(unit)]

    def knows(self, unit: str) -> bool:
        return self.key(unit) in self.factors

    def key(self, unit: str) -> str:
        """The spelling under which `factors` has a unit."""
        # Without its stroke, byte/s would read as a number of bytes.
        return spelling(_AFTER_BYTES.sub("per", _B_BEFORE_A_PERIOD.sub("byte", unit)))


class _Size(Dimension):
    """The dimension of a message's size, in which B is a byte and b is a bit."""

    def key(self, unit: str) -> str:
        return spelling(spell_out_bytes(unit))


class _Rate(Dimension):
    """The dimension of a rate.

    It refuses a number of bytes, but takes `10Gb` and `10 Gbit`, as they are common.
    """

    def factor(self, unit: str) -> float:
        if _BYTES.fullmatch(_trimmed(unit)):
            raise InputError(f"{quote(unit)} is a volume of bytes, and not a rate. Give a rate, as in Gb/s or Mbyte/s.")
        return super().factor(unit)


@dataclass(frozen=True, eq=False)
class Load(Dimension):
    """Traffic, either as a rate in Gb/s or as the volume of a period in Gbit. Bytes are always a volume."""

    bits_are_volume: bool
    """Whether a unit such as `Gbit` is a volume too, or else short for `Gbit/s`."""

    def is_volume(self, unit: str) -> bool:
        return bool(_BYTES.fullmatch(_trimmed(unit))) or (self.bits_are_volume and is_bits_alone(unit))

    def factor(self, unit: str) -> float:
        if self.bits_are_volume and _trimmed(unit) == "kb":
            raise InputError('a volume in "kb" could be of bytes or of bits. Say which, as in kB or kbit.')
        return super().factor(unit)

    def key(self, unit: str) -> str:
        if not self.is_volume(unit):
            return super().key(unit)
        # Titles such as volume_gb and VOLUME_GIB have lost their case, and mean bytes.
        caseless = re.fullmatch("[kmgt]i?b|[KMGT]IB", _trimmed(unit))
        return f"volume {spelling(unit) + 'yte' if caseless else SIZE.key(_trimmed(unit))}"


class DefaultUnit(NamedTuple):
    """How to read numbers that name no unit."""

    flag: str
    """The flag by which a user gives the unit."""
    unit: str | None
    """The unit that the user gave, if any."""
    most: float
    """The highest number that makes sense in the dimension's own unit."""

    def check(self, number: float, dimension: Dimension) -> None:
        """Ask for the unit of a number that is absurd in the one assumed."""
        if self.unit is None and number > self.most:
            example = {"Gb/s": "Mb/s", "ms": "us", "km": "m"}[dimension.unit]
            raise InputError(
                f"{number:g} has no unit, and is too large to be {dimension.unit}. "
                f"Give the unit, as in {self.flag} {example}."
            )


def spelling(text: str) -> str:
    """A text's letters and digits in lower case, for comparing titles and units: `Mb/s` and `(MBS)` are the same."""
    plain = text if text.isascii() or len(text) > _LONGEST_WORD else unicodedata.normalize("NFKC", text)
    return re.sub(r"[\W_]+", "", plain.casefold())


def stated_in(prose: str, dimension: Dimension) -> str | None:
    """The unit that a title or a description gives for this dimension, as in `Capacities in Mb/s`, if just one."""
    patterns = [_IN_PROSE[dimension.unit]]
    if isinstance(dimension, Load):
        patterns.append(_VOLUME_IN_PROSE)
    units: list[str] = [unit for pattern in patterns for unit in re.findall(rf"{pattern}\b", prose[:_LONGEST_PROSE])]
    units = [unit for unit in units if dimension.knows(unit)]
    return units[0] if len({dimension.factors[dimension.key(unit)] for unit in units}) == 1 else None


def measured_in(unit: str, dimensions: Collection[Dimension]) -> Dimension | None:
    """Which of these dimensions a unit that stands alone belongs to. `m` is a metre, and `M` a megabit a second."""
    order = (LOAD, RATE, SPEED, LENGTH) if unit == "M" else (LENGTH, DELAY, LOAD, RATE, SPEED)
    return next((dimension for dimension in order if dimension in dimensions and dimension.knows(unit)), None)


def is_bits_alone(unit: str) -> bool:
    """Whether a unit is like `Gbit` or `Mb`, which people write both for a volume and for a rate."""
    return bool(_BITS_ALONE.fullmatch(_trimmed(unit))) and not _BYTES.fullmatch(_trimmed(unit))


def is_long_mean(unit: str) -> bool:
    """Whether a unit is like `GB/day`: a rate, but over so long a period that it hides the peaks."""
    return RATE.key(unit).rpartition("per")[2] in _LONG_PERIODS


def spell_out_bytes(unit: str) -> str:
    """Rewrite `MBps` as `Mbyteps`, for a source that is known to mean a byte by B."""
    return re.sub(r"^([kKMGT]?i?)B(?=$|/s|ps)", r"\1byte", unit.strip())


def tidy(number: float) -> float:
    """Round a number to 12 digits, which removes the noise that a conversion leaves."""
    return float(f"{number:.12g}")


def _trimmed(unit: str) -> str:
    """A unit without the brackets or stops around it. Unlike `spelling`, this keeps its case."""
    return re.sub(r"^[\W_]+|[\W_]+$", "", unicodedata.normalize("NFKC", unit[:_LONGEST_WORD]))


def _prefixed(names: Mapping[str, float], prefixes: Mapping[str, float] = _ALL_PREFIXES) -> dict[str, float]:
    return {prefix + name: factor * size for prefix, factor in prefixes.items() for name, size in names.items()}


def _spelled(factors: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


_BITS = {"bit": 1.0, "bits": 1.0, "byte": 8.0, "bytes": 8.0}

RATE = _Rate(
    "Gb/s",
    _prefixed(dict.fromkeys(_BITS_A_SECOND, 1.0))
    | _prefixed({name + ending: size for name, size in _BITS.items() for ending in _A_SECOND})
    | _prefixed({f"{name}per{word}": 8 / s for name in ("byte", "bytes") for word, s in _LONG_PERIODS.items()})
    | _prefixed({"b": 1.0}, _BINARY_PREFIXES)
    | _prefixed(dict.fromkeys(("", "b", "be", "e"), 1.0), {name: _PREFIXES[name] for name in "kmgt"}),
)
SPEED = Dimension("Gb/s", RATE.factors)
"""The dimension of a link's speed. Unlike `RATE` it takes `10GB` as 10 Gb/s, which is what inventories mean by it."""
SIZE = _Size("Mbit", _prefixed({name: 1e3 * size for name, size in (_BITS | {"b": 1.0}).items()}))
_LOADS = {**RATE.factors, **{f"volume {name}": mbit / 1e3 for name, mbit in SIZE.factors.items()}}
LOAD = Load("Gb/s", _LOADS, bits_are_volume=False)
"""Traffic in which `Gbit` is short for `Gbit/s`."""
COUNTED_LOAD = Load("Gb/s", _LOADS, bits_are_volume=True)
"""Traffic from counters, in which `Gbit` is a volume."""
DURATION = Dimension(
    "s",
    _spelled(
        {
            "s sec secs second seconds": 1.0,
            "m min mins minute minutes": 60.0,
            "h hr hrs hour hours": 3_600.0,
            "d day days": 86_400.0,
            "week weeks": 604_800.0,
        }
    ),
)
DELAY = Dimension(
    "ms",
    _spelled(
        {
            "s sec secs second seconds": 1e3,
            "ms msec msecs millis millisec millisecond milliseconds": 1.0,
            "us μs usec usecs μsec micros microsec microsecond microseconds": 1e-3,
            "ns nsec nanosec nanosecond nanoseconds": 1e-6,
        }
    ),
)
LENGTH = Dimension(
    "km",
    _spelled(
        {
            "km kilometer kilometers kilometre kilometres": 1.0,
            "m meter meters metre metres": 1e-3,
            "cm centimeter centimeters centimetre centimetres": 1e-5,
            "mi mile miles": 1.609344,
            "ft foot feet": 3.048e-4,
            "in inch inches": 2.54e-5,
        }
    ),
)
ANGLE = Dimension("degrees", {"": 1.0, "deg": 1.0, "degrees": 1.0})
PLAIN = Dimension("", {})
"""The dimension of names and plain numbers, which have no unit."""

UNIT_WORDS = ("unit", "units", "uom")
"""What a column or attribute that holds a unit is called."""

MAX_BARE_GBPS = 5_000
"""No link or radio is this fast, so a bare rate above it is in some other unit."""
MAX_BARE_MS = 1_000
"""No link takes this long, even by satellite, so a bare delay above it is in some other unit."""
MAX_BARE_KM = 40_000
"""This is once around the Earth, so a bare length above it is in some other unit."""


def compute_dimension(cycles_per_byte: float) -> Dimension:
    """Compute in Gb/s, or in CPU cycles a second: GHz, Gcycles/s and the like."""
    cycles = _prefixed(dict.fromkeys(("hz", "cycles", "cycless", "cps"), 8 / cycles_per_byte), _PREFIXES)
    return _Rate("Gb/s", {**RATE.factors, **cycles})
