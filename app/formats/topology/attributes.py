"""Graphs whose nodes and links carry free attributes, as in GraphML, GML and node-link JSON."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from app.formats.numerals import Quantity, read_alone, read_bounded
from app.formats.table import Heading
from app.formats.text import CONTROL, Report, composed
from app.formats.topology.draft import Draft, Position, Site, Span, are_degrees
from app.formats.units import ANGLE, DELAY, LENGTH, RATE
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH, MAX_NUMBER

BANDWIDTH = Heading(("bandwidth_gbps", "bandwidth", "capacity", "speed", "link_speed", "bw"), RATE)
LINK_DELAY = Heading(("delay_ms", "delay", "latency", "propagation_delay"), DELAY)
LINK_LENGTH = Heading(("length_km", "length", "distance", "dist"), LENGTH)
_ZOO_SPEED = Heading(("LinkSpeedRaw",), RATE)
_LATITUDE = Heading(("latitude", "lat"), ANGLE)
_LONGITUDE = Heading(("longitude", "lon", "lng", "long"), ANGLE)
_LABEL = Heading(("label", "name"))
_HEADINGS = (_ZOO_SPEED, BANDWIDTH, LINK_DELAY, LINK_LENGTH, _LATITUDE, _LONGITUDE, _LABEL)

_TRUE = ("true", "yes", "y", "1", "wahr", "vrai", "vero", "verdadero")
_FALSE = ("false", "no", "n", "0", "falsch", "faux", "falso")

MAX_BARE_GBPS = 5_000
"""No link is this fast, so a bare bandwidth above it is in some other unit."""


class Element(NamedTuple):
    """A node or a link."""

    where: str
    attributes: Mapping[str, object]


class _Value(NamedTuple):
    name: str
    unit: str
    content: object


def draft_of(
    nodes: Iterable[Element], links: Iterable[Element], directed: bool, unit_gbps: float | None, report: Report
) -> Draft:
    """Nodes have an `id`, and links a `source` and a `target`. A link's own `directed` overrules the graph's."""
    draft, reader = Draft(), _Reader(unit_gbps)
    unlabelled: dict[str, Position] = {}
    for node in nodes:
        site = reader.site(node)
        draft.add_site(site)
        if site.position is None and (position := _pair(node.attributes.get("pos"))):
            unlabelled[site.key] = position
    place(draft, unlabelled, report)
    for link in links:
        draft.add_span(reader.span(link, directed))
    for note in reader.notes.values():
        report(note)
    return draft


def place(draft: Draft, unlabelled: Mapping[str, Position], report: Report, declared: bool | None = None) -> None:
    """Give sites their x and y as longitude and latitude, if they are declared to be that, or look it."""
    if unlabelled and are_degrees(unlabelled.values(), declared):
        report("Read the nodes' positions as longitude and latitude.")
        for key, position in unlabelled.items():
            draft.sites[key].position = position
    elif unlabelled:
        report("Left out the nodes' positions: they are a drawing's, not longitude and latitude.")


def check_bare_bandwidth(number: float) -> None:
    if number > MAX_BARE_GBPS:
        raise InputError(f"{number:g} has no unit, and is too large to be Gb/s. Give the unit, as in --unit Mb/s.")


def read_flag(value: object, default: bool) -> bool:
    """True or false, also as a spreadsheet in another language writes it."""
    word = "" if value is None else str(value).strip().lower()
    if word and word not in _TRUE + _FALSE:
        raise InputError(f"{quote(value)} should be true or false. Correct it.")
    return word in _TRUE if word else default


def flag(element: Element, name: str, default: bool = False) -> bool:
    try:
        return read_flag(element.attributes.get(name), default)
    except InputError as error:
        raise InputError(f"{element.where}, {quote(name)}: {error}") from None


def identifier(element: Element, name: str) -> str:
    value = element.attributes.get(name)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    # NetworkX writes a tuple, such as a grid's (0, 1), as a list.
    text = ",".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value).strip()
    if isinstance(value, dict) or not 0 < len(text) <= MAX_ID_LENGTH:
        raise InputError(f"{element.where}: needs {quote(name)}, of 1 to {MAX_ID_LENGTH} characters. Correct it.")
    return composed(text)


class _Reader:
    def __init__(self, unit_gbps: float | None) -> None:
        self._unit_gbps = unit_gbps
        self.notes: dict[str, str] = {}

    def site(self, node: Element) -> Site:
        values = _recognised(node)
        label = " ".join(CONTROL.sub(" ", str(values[_LABEL].content)).split()) if _LABEL in values else None
        latitude = self._number(node, values, _LATITUDE, -90, 90)
        longitude = self._number(node, values, _LONGITUDE, -180, 180)
        position = None if latitude is None or longitude is None else (latitude, longitude)
        return Site(node.where, identifier(node, "id"), label and composed(label), position, _settings(node))

    def span(self, link: Element, directed: bool) -> Span:
        values = _recognised(link)
        if _ZOO_SPEED in values:
            values[BANDWIDTH] = values[_ZOO_SPEED]._replace(unit="bit/s")
        elif BANDWIDTH in values and (prefix := link.attributes.get("LinkSpeedUnits")):
            values[BANDWIDTH] = values[BANDWIDTH]._replace(unit=str(prefix))
        return Span(
            link.where,
            identifier(link, "source"),
            identifier(link, "target"),
            self._number(link, values, BANDWIDTH),
            self._number(link, values, LINK_DELAY),
            self._number(link, values, LINK_LENGTH),
            flag(link, "directed", directed),
            flag(link, "up", True),
        )

    def _number(
        self,
        element: Element,
        values: Mapping[Heading, _Value],
        heading: Heading,
        least: float = 0,
        most: float = MAX_NUMBER,
    ) -> float | None:
        if heading not in values:
            return None
        value = values[heading]
        try:
            quantity = _quantity(value.content)
            number = quantity.convert(heading.dimension, 1.0 if quantity.unit else self._factor(heading, value))
            if heading is BANDWIDTH and not (quantity.unit or value.unit or self._unit_gbps):
                check_bare_bandwidth(number)
            if not least <= number <= most:
                raise InputError(f"{quote(value.content)} should be from {least:g} to {most:g}. Correct it.")
        except InputError as error:
            raise InputError(f"{element.where}, {quote(value.name)}: {error}") from None
        return number

    def _factor(self, heading: Heading, value: _Value) -> float:
        """For a number with no unit beside it. Notes what was converted or assumed, once for each attribute."""
        dimension = heading.dimension
        if value.unit:
            factor, note = dimension.factor(value.unit), f"Converted {{}} from {value.unit} to {dimension.unit}."
        elif heading is BANDWIDTH and self._unit_gbps:
            return self._unit_gbps
        else:
            factor, note = 1.0, f"Read {{}} as {dimension.unit}, since it names no unit."
        if value.name not in self.notes and dimension is not ANGLE and (factor != 1 or not value.unit):
            self.notes[value.name] = note.replace("{}", quote(value.name), 1)
        return factor


def _settings(node: Element) -> dict[str, object]:
    """In formats that have no lists, levels are text: `30,40`, or `0` for no edge cloud."""
    settings: dict[str, object] = {name: False for name in ("transit", "up") if not flag(node, name, True)}
    cost, levels = (node.attributes.get(name) for name in ("unit_cost", "levels_gbps"))
    if cost not in (None, ""):
        settings["unit_cost"] = read_bounded(f'{node.where}, "unit_cost"', str(cost))
    if levels not in (None, ""):
        texts = map(str, levels) if isinstance(levels, list) else re.findall(r"[^\s,;\[\]]+", str(levels))
        numbers = (read_bounded(f'{node.where}, "levels_gbps"', text) for text in texts)
        settings["levels_gbps"] = list(filter(None, numbers))
    return settings


def _recognised(element: Element) -> dict[Heading, _Value]:
    """The attributes that mean something to us. Of two for one quantity, the one that names a unit wins."""
    values: dict[Heading, _Value] = {}
    for name, content in element.attributes.items():
        if content is not None and content != "" and (match := _heading_of(name)):
            heading, unit = match
            if heading not in values or (unit and not values[heading].unit):
                values[heading] = _Value(name, unit, content)
    return values


@lru_cache(maxsize=256)
def _heading_of(name: str) -> tuple[Heading, str] | None:
    for heading in _HEADINGS:
        if (unit := heading.unit_in(name)) is not None:
            return heading, unit
    return None


def _quantity(content: object) -> Quantity:
    if isinstance(content, str):
        return read_alone(content)
    if isinstance(content, bool) or not isinstance(content, int | float):
        raise InputError(f"should be a number, not {quote(content)}. Correct it.")
    return Quantity(float(content), "")


def _pair(value: object) -> Position | None:
    """[x, y], or Graphviz's "x,y"."""
    parts = re.split("[, ]+", value.strip("[]()! ")) if isinstance(value, str) else value
    try:
        return (float(parts[1]), float(parts[0])) if isinstance(parts, list) and len(parts) == 2 else None
    except (TypeError, ValueError):
        return None
