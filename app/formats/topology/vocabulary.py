"""What other software calls a link's figures, in a table's columns and in a graph's attributes alike."""

import re
from collections.abc import Collection
from itertools import islice

from app.formats.header import Heading
from app.formats.numerals import Quantity, is_missing, read_alone
from app.formats.text import CONTROL, Report, composed
from app.formats.topology.draft import all_titles
from app.formats.topology.options import ImportOptions
from app.formats.units import DELAY, LENGTH, MAX_BARE_GBPS, MAX_BARE_MS, SPEED, DefaultUnit, spelling, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH, MAX_NUMBER


def _of_a_link(*names: str) -> tuple[str, ...]:
    return tuple(f"{prefix}_{name}" for name in names for prefix in ("link", "edge"))


BANDWIDTH = Heading(
    ("bandwidth_gbps", "bandwidth", "capacity", "speed", "link_speed", "bw"),
    SPEED,
    otherwise=(*_of_a_link("bandwidth", "capacity", "bw", "rate"), "max_bandwidth", "port_speed", "data_rate"),
)
LINK_DELAY = Heading(
    ("delay_ms", "delay", "latency", "propagation_delay"),
    DELAY,
    otherwise=(*_of_a_link("delay", "latency"), "one_way_delay", "one_way_latency"),
)
_ROUND_TRIPS = (
    "rtt",
    "rtd",
    "ping",
    "round_trip",
    *(f"{way}_{word}" for way in ("round_trip", "two_way", "rtt", "ping") for word in ("time", "delay", "latency")),
    *(f"{word}_{way}" for way in ("round_trip", "two_way", "rtt") for word in ("delay", "latency")),
)
_ROUND_TRIP_FORMS = ("min_{}", "{}_min", "link_{}", "avg_{}", "{}_avg", "mean_{}", "average_{}", "median_{}")
"""The titles of measured round trips. The minimum comes first, as it has the least queueing in it."""
ROUND_TRIP = Heading(
    ("rtt_ms", "rtt"),
    DELAY,
    otherwise=(*_ROUND_TRIPS[1:], *(form.format(name) for form in _ROUND_TRIP_FORMS for name in _ROUND_TRIPS[:5])),
)
LINK_LENGTH = Heading(("length_km", "length", "distance", "dist"), LENGTH, otherwise=_of_a_link("length", "distance"))
LINK_LABEL = Heading(("label", "name", "edge_label", "link_label"))
LINK_NAME = Heading(("circuit_id",), otherwise=("circuit", "link_id", "link_name", "edge_id", "name", "id"))
STATE = Heading(("status",), otherwise=("oper_status", "link_status", "state"))
DIRECTION_NAMES = ("type", "direction", "edgedefault")
"""The names of columns and attributes that may hold a direction in words, but may also hold something else."""

_TRUE = ("true", "yes", "y", "1", "wahr", "vrai", "vero", "verdadero", "verdadeiro", "waar", "up")
_FALSE = ("false", "no", "n", "0", "falsch", "faux", "falso", "onwaar", "down")
_ONE_WAY = ("directed", "oneway", "unidirectional", "simplex")
_TWO_WAY = ("undirected", "mutual", "twoway", "bidirectional", "both", "duplex", "fullduplex")
_LOOKALIKES = {
    "risks": re.compile("srlg|risk|(?<!pro)duct|conduit|trench|powerfeed|fateshar"),
    "unit_cost": re.compile("price|tariff|(?:unit|transit|link)cost|costper"),
    "bandwidth": re.compile("cap|bandw|bw(?!d)|speed|rate|throughput|bps|bits"),
    "rtt": re.compile("rtt|roundtrip|^ping"),
    "delay": re.compile("delay|laten"),
    "length": re.compile("length|dist|km$"),
    "directed": re.compile("direct|^dir$|oneway|twoway|duplex|arrow"),
    "up": re.compile("status|^(?:state|up|down)$|enabled|active|failed"),
}
"""By the name that would be read: what a title that was not read has in it if it may mean the same."""
_MOST_WARNINGS = 10
_IN_A_LABEL = {
    BANDWIDTH: r"G|GE|GbE|[kKMGT]b(?:it)?(?:/s|ps)|[MGT]Bit/s",
    LINK_DELAY: r"[muµμ]s",
    LINK_LENGTH: r"km",
}
_TIMES = r" ?[xX×*·] ?"
_COUNT_FIRST = re.compile(
    rf"(?:(?i:lag|lacp|bundle)[ :(]*)?([1-9]\d{{0,3}}){_TIMES}(\d[^()]*)\)?(?: \(?(?i:lag|lacp)\)?)?"
)
_COUNT_LAST = re.compile(rf"(\d.*[^\d\s]){_TIMES}([1-9]\d{{0,3}})")
_TOTAL_FIRST = re.compile(rf"(\d[^()]*?) ?\(\d+{_TIMES}\d[^()]*\)")
_PLUS = re.compile(r"(?:(?<=[^\d\s][eE])|(?<=[^\d\seE])) ?\+ ?(?=\d)")
"""Matches a plus between two speeds that have units, and not the sign of an exponent."""
_ETHERNET = re.compile(r"(?i)(?<=[\d ]G)(?:igE|[ -]?BASE-?\w{1,5}|[ -](?:LAG|LACP))$")
_FIGURE = re.compile(rf"(?:[1-9]\d*{_TIMES})?\d+(?:[.,]\d+)? ?({'|'.join(_IN_A_LABEL.values())})(?!\w)")
_LONGEST_LABEL = 200


def bare_units(options: ImportOptions) -> dict[Heading, DefaultUnit]:
    """How to read a link's bandwidth, delay and length where they name no unit.

    A length has no ceiling here, because it is only questioned where a delay is derived from it.
    """
    return {
        BANDWIDTH: DefaultUnit("--unit", options.unit, MAX_BARE_GBPS),
        LINK_DELAY: DefaultUnit("--delay-unit", options.delay_unit, MAX_BARE_MS),
        LINK_LENGTH: DefaultUnit("--length-unit", options.length_unit, MAX_NUMBER),
    }


def figures_in(label: object) -> dict[Heading, str]:
    """The figures in a label such as `10G, 2 ms`. One among other words, as in `5G backhaul`, does not count."""
    parts = re.split(r"[\n;|()]|, | / ", label) if isinstance(label, str) and len(label) <= _LONGEST_LABEL else []
    figures = [figure for part in parts if not _FIGURE.sub("", part).strip(" ,/") for figure in _FIGURE.finditer(part)]
    found = {
        heading: [figure[0] for figure in figures if re.fullmatch(units, figure[1])]
        for heading, units in _IN_A_LABEL.items()
    }
    return {heading: texts[0] for heading, texts in found.items() if len(texts) == 1}


def members_in(bandwidth: str) -> tuple[int, str]:
    """How many members a bundle such as `2 x 100GE` or `10G*4` has, and the speed of each.

    A sum such as `10G + 1G` counts as one member of that speed, and any other text as one of its own.
    """
    count = 1
    if len(bandwidth) > _LONGEST_LABEL:
        return count, bandwidth
    text = " ".join(bandwidth.split())
    if total := _TOTAL_FIRST.fullmatch(text):
        return members_in(total[1])
    if len(terms := _PLUS.split(text)) > 1:
        members = [(count, read_alone(speed)) for count, speed in map(members_in, terms)]
        if all(speed.unit for _, speed in members):
            return 1, f"{sum(count * speed.convert(SPEED) for count, speed in members):.9f} {SPEED.unit}"
    if match := _COUNT_FIRST.fullmatch(text):
        count, bandwidth = int(match[1]), match[2]
    elif match := _COUNT_LAST.fullmatch(text):
        count, bandwidth = int(match[2]), match[1]
    return count, _ETHERNET.sub("", bandwidth)


def read_figure(text: str, heading: Heading) -> Quantity:
    """Read a figure that stands alone, and not in a column. A bandwidth may be a bundle's, such as `2x10G`."""
    count, text = members_in(text) if heading is BANDWIDTH else (1, text)
    number, unit = read_alone(text)
    return Quantity(number if count == 1 else tidy(count * number), unit)


def halving_note(name: str) -> str:
    """The note that a round trip was halved to give a delay."""
    return f"Halved {quote(name)}, since it is a round trip, and a link's delay is one way."


def link_name(content: object) -> str:
    """A cell or attribute as the id of a bundle's member, or "" if it cannot be one."""
    text = composed(str(content).strip()) if isinstance(content, str | int) else ""
    return "" if is_missing(text) or len(text) > MAX_ID_LENGTH or CONTROL.search(text) else text


def label_note(heading: Heading) -> str:
    """The note that a link's label was read as one of its figures."""
    return f"Read a link's label as its {heading.names[1]}, where it is one."


def read_flag(value: object) -> bool | None:
    """Read true or false, also as a spreadsheet in another language writes it. None if there is no value."""
    word = str(value).strip().lower().removesuffix(".0")
    if word not in _TRUE + _FALSE and not is_missing(word):
        raise InputError(f"{quote(value)} should be true or false. Correct it.")
    return None if is_missing(word) else word in _TRUE


def is_up(word: object) -> bool | None:
    """Whether a status says up, or None if it says neither up nor down."""
    return {"up": True, "down": False}.get(word.strip().lower()) if isinstance(word, str) else None


def is_one_way(word: object) -> bool | None:
    """Whether a word such as Gephi's `Directed` means one-way, or None if it is not a direction."""
    letters = spelling(word) if isinstance(word, str) else ""
    return letters in _ONE_WAY if letters in _ONE_WAY + _TWO_WAY else None


def report_unread(names: Collection[str], what: str, report: Report) -> None:
    """List the links' columns or attributes that were not read, and warn of each that looks as if it mattered."""
    if names:
        report(f"Left out the {what} {all_titles(names)}.")
    meanings = ((name, _meaning(name)) for name in names)
    for name, meaning in islice((pair for pair in meanings if pair[1]), _MOST_WARNINGS):
        report(f"warning: {quote(name)} was not read. To use it, rename it to {quote(meaning)}.")


def _meaning(name: str) -> str | None:
    letters = spelling(name.rpartition(".")[2]) if len(name) < 1000 else ""
    whole = spelling(name[:1000])
    found = (meaning for text in (letters, whole) for meaning, sign in _LOOKALIKES.items() if sign.search(text))
    return next(found, None)
