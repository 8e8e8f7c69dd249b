"""Reads a graph whose nodes and links carry free attributes, as in GraphML, GML and node-link JSON.

The names that are recognised are in `vocabulary`. An attribute may sit within a block, as in `qos.delay`. A figure's
unit is taken from the first place that states it: after the number, in the attribute's name, in another attribute of
the link such as `length_unit`, in such an attribute of the graph, in a flag, or in the graph's description. OSMnx's
lengths are in metres, and the Topology Zoo's `LinkSpeedRaw` is in bit/s.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from app.formats.header import Heading
from app.formats.numerals import Quantity, is_missing, read_bounded
from app.formats.text import CONTROL, Report, composed
from app.formats.topology.costs import FIXED_COST, UNIT_COST, CostReader, unit_of_cost
from app.formats.topology.draft import DraftLink, DraftNode, Position, TopologyDraft
from app.formats.topology.elements import Element, flattened
from app.formats.topology.markup import MAX_DEFAULTS
from app.formats.topology.options import ImportOptions
from app.formats.topology.risks import RiskReader, risk_attributes
from app.formats.topology.router_fields import ADJACENCY_SIDS, ROUTER_FIELDS, add_routers, adjacency_sid
from app.formats.topology.vocabulary import (
    BANDWIDTH,
    DIRECTION_NAMES,
    LINK_DELAY,
    LINK_LABEL,
    LINK_LENGTH,
    LINK_NAME,
    ROUND_TRIP,
    STATE,
    bare_units,
    figures_in,
    halving_note,
    is_one_way,
    is_up,
    label_note,
    link_name,
    read_figure,
    report_unread,
)
from app.formats.units import ANGLE, RATE, UNIT_WORDS, measured_in, spell_out_bytes, spelling, stated_in, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER

_ZOO_SPEED = Heading(("LinkSpeedRaw",), RATE)
LATITUDE = Heading(("latitude", "lat"), ANGLE)
LONGITUDE = Heading(("longitude", "lon", "lng", "long"), ANGLE)
LABEL = Heading(("label", "name"))
LEVELS = re.compile(r"[^\s,;\[\]]+")
"""Matches each level in a list that is written as text, such as `30,40` or `[30 40]`."""
NODE_COSTS = (UNIT_COST, FIXED_COST)
_OF_A_NODE = (LATITUDE, LONGITUDE, LABEL)
_OF_A_LINK = (_ZOO_SPEED, BANDWIDTH, LINK_DELAY, ROUND_TRIP, LINK_LENGTH, LINK_LABEL)
_NAMES_OF_A_LINK = (LINK_NAME, STATE, *ADJACENCY_SIDS)
_FIGURES = {heading.dimension: heading for heading in (BANDWIDTH, LINK_DELAY, LINK_LENGTH)}
_PROSE = ("desc", "description", "comment", "comments", "note", "notes", "label", "name", *UNIT_WORDS)
"""The graph's attributes whose text may state a unit, as in "Capacities in Mb/s"."""

_STRUCTURE = frozenset(
    {
        "id",
        "key",
        "source",
        "target",
        "directed",
        "edgedefault",
        "up",
        "LinkSpeed",
        "LinkSpeedUnits",
    }
)
"""A link's attributes that are never reported as unread, because they are read elsewhere or repeat another."""
_OF_A_STREET = frozenset({"maxspeed", "speed_kph", "oneway"})
"""OSMnx's attributes that only look like a bandwidth or a direction."""


class _Value(NamedTuple):
    """An attribute that has been recognised as a figure, with the unit that its name states."""

    rank: tuple[int, int, bool]
    """Of several attributes for one figure, the lowest rank wins: the outermost, the better name, one with a unit."""
    name: str
    unit: str
    content: object


def draft_of(
    graph: Element, nodes: Iterable[Element], links: Iterable[Element], options: ImportOptions, report: Report
) -> TopologyDraft:
    """Read the attributes of a graph's nodes and links into a draft of the network.

    Nodes have an `id`, and links a `source` and a `target`. A link's own `directed` overrules the graph's.
    """
    draft = TopologyDraft()
    reader = _AttributeReader(graph, options, draft.costs)
    unlabelled: dict[str, Position] = {}
    streets: dict[str, Position] = {}
    routers = []
    for node in nodes:
        draft_node = reader.node(node)
        draft.add_node(draft_node)
        routers.append({name: node.attributes.get(name) for name in ROUTER_FIELDS})
        if draft_node.position is not None:
            continue
        if position := _position_in(node.attributes.get("pos")):
            unlabelled[draft_node.key] = position
        elif position := _position_in([node.attributes.get("x"), node.attributes.get("y")]):
            streets[draft_node.key] = position
    add_routers(list(draft.nodes.values()), routers, report)
    for link in links:
        draft.add_link(reader.link(link))
    draft.place((streets if reader.is_streets else {}) | unlabelled, report)
    draft.assumes_km = reader.assumes_km
    draft.length_notes += reader.length_notes.values()
    for note in reader.notes.values():
        report(note)
    reader.node_risks.tell(report)
    reader.link_risks.tell(report)
    unread = [name for name in reader.unread if name not in reader.used and unit_of_cost(name, UNIT_COST) is None]
    report_unread(unread, "links' attributes", report)
    return draft


class _AttributeReader:
    """Reads one graph's nodes and links, and keeps track of which attributes it used and what it assumed."""

    def __init__(self, graph: Element, options: ImportOptions, costs: CostReader) -> None:
        self._bare, self._costs = bare_units(options), costs
        self._directed = graph.flag("directed") or None
        # NetworkX keeps the defaults of GraphML's keys here.
        defaults = graph.attributes.get("edge_default")
        self._defaults = dict(islice(flattened(defaults), MAX_DEFAULTS)) if isinstance(defaults, dict) else {}
        own = dict(flattened({**graph.attributes, "edge_default": None}))
        prose = "\n".join(text for name, text in own.items() if name.lower() in _PROSE and isinstance(text, str))
        self._units = {
            heading: unit
            for heading, bare in self._bare.items()
            if not bare.unit and (unit := stated_in(prose, heading.dimension))
        }
        # Only software states a unit for a whole graph, and FNSS means a byte by B.
        self._units |= {heading: _fnss_unit(unit) for heading, (_, unit) in _stated_units(own).items()}
        self.is_streets = str(graph.attributes.get("created_with")).startswith("OSMnx")
        self.assumes_km = False
        self.notes = {
            f"graph.{value.name}": f"warning: the graph's own {quote(value.name)} was not read. Give it to each link."
            for value in _recognised(own, (BANDWIDTH, LINK_DELAY)).values()
        }
        self.length_notes: dict[str, str] = {}
        self.unread: dict[str, None] = {}
        self.used = set(_STRUCTURE)
        self.node_risks, self.link_risks = RiskReader("node"), RiskReader("link")
        defaults = graph.attributes.get("node_default")
        self._usual_node_risks = (
            dict(islice(risk_attributes(defaults), MAX_DEFAULTS)) if isinstance(defaults, dict) else {}
        )

    def node(self, node: Element) -> DraftNode:
        values = _recognised(dict(flattened(node.attributes)), _OF_A_NODE)
        label = " ".join(CONTROL.sub(" ", str(values[LABEL].content)).split()) if LABEL in values else None
        latitude = self._number(node, values, LATITUDE, -90, 90)
        longitude = self._number(node, values, LONGITUDE, -180, 180)
        position = None if latitude is None or longitude is None else (latitude, longitude)
        named = self._usual_node_risks | dict(risk_attributes(node.attributes))
        risks = self.node_risks.of_attributes(node.where, named.items())
        settings = node_settings(node, self._costs)
        return DraftNode(node.where, node.identifier("id"), label and composed(label), position, settings, risks)

    def link(self, link: Element) -> DraftLink:
        attributes = self._defaults | dict(flattened(link.attributes))
        self.unread |= dict.fromkeys(attributes)
        if "osmid" in attributes:
            self.is_streets = True
            self.used |= _OF_A_STREET
        values = self._with_units(_recognised(attributes, _OF_A_LINK), attributes)
        risks = dict(risk_attributes(self._defaults | dict(link.attributes)))
        self.used.update(name for name, _ in flattened(risks))
        names = _recognised(attributes, _NAMES_OF_A_LINK)
        self.used.update(value.name for value in names.values())
        return DraftLink(
            link.where,
            link.identifier("source"),
            link.identifier("target"),
            self._number(link, values, BANDWIDTH),
            self._delay(link, values),
            self._number(link, values, LINK_LENGTH),
            self._direction(link, attributes),
            link.flag("up") is not False and (STATE not in names or bool(is_up(names[STATE].content))),
            self._costs.of_attributes(link.where, link.attributes, UNIT_COST),
            self.link_risks.of_attributes(link.where, risks.items()),
            link_name(names[LINK_NAME].content) if LINK_NAME in names else "",
            (_sid(link, names.get(ADJACENCY_SIDS[0])), _sid(link, names.get(ADJACENCY_SIDS[1]))),
        )

    def _delay(self, link: Element, values: Mapping[Heading, _Value]) -> float | None:
        """The link's one-way delay, or else half its round trip."""
        if LINK_DELAY in values or ROUND_TRIP not in values:
            self.used.update([values[ROUND_TRIP].name] if ROUND_TRIP in values else [])
            return self._number(link, values, LINK_DELAY)
        self.notes[f"half.{values[ROUND_TRIP].name}"] = halving_note(values[ROUND_TRIP].name)
        return tidy((self._number(link, {LINK_DELAY: values[ROUND_TRIP]}, LINK_DELAY) or 0.0) / 2)

    def _with_units(self, values: dict[Heading, _Value], attributes: Mapping[str, object]) -> dict[Heading, _Value]:
        """Give each figure its unit. The attribute's name comes first, then the link's statement, then the graph's."""
        if _ZOO_SPEED in values:
            values[BANDWIDTH] = values[_ZOO_SPEED]._replace(unit="bit/s")
        for heading, text in figures_in(values[LINK_LABEL].content).items() if LINK_LABEL in values else ():
            if heading not in values:
                values[heading] = values[LINK_LABEL]._replace(content=text)
                self.notes[f"label.{heading.names[1]}"] = label_note(heading)
        stated = _stated_units(attributes)
        self.used.update(name for name, _ in stated.values())
        units = ({LINK_LENGTH: "m"} if self.is_streets else {}) | self._units
        units |= {heading: unit for heading, (_, unit) in stated.items()}
        for heading, unit in (units | {ROUND_TRIP: units.get(LINK_DELAY, "")}).items():
            if heading in values and not values[heading].unit:
                values[heading] = values[heading]._replace(unit=unit)
        return values

    def _direction(self, link: Element, attributes: Mapping[str, object]) -> bool | None:
        if (own := link.flag("directed")) is not None:
            return own
        for name, content in attributes.items():
            if name.rpartition(".")[2].lower() in DIRECTION_NAMES and (one_way := is_one_way(content)) is not None:
                self.used.add(name)
                return one_way or None
        return self._directed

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
        self.used.add(value.name)
        try:
            quantity = _quantity(value.content, heading)
            number = quantity.convert(heading.dimension, 1.0 if quantity.unit else self._factor(heading, value))
            if heading in self._bare and not (quantity.unit or value.unit):
                self._bare[heading].check(number, heading.dimension)
            if not least <= number <= most:
                raise InputError(f"{quote(value.content)} should be from {least:g} to {most:g}. Correct it.")
        except InputError as error:
            raise InputError(f"{element.where}, {quote(value.name)}: {error}") from None
        return number

    def _factor(self, heading: Heading, value: _Value) -> float:
        """The factor for a number with no unit beside it. Each attribute's conversion or assumption is noted once."""
        dimension, bare = heading.dimension, self._bare.get(heading)
        if bare and bare.unit and not value.unit:
            return dimension.factor(bare.unit)
        factor = dimension.factor(value.unit) if value.unit else 1.0
        notes = self.length_notes if heading is LINK_LENGTH else self.notes
        if bare and not value.unit and value.name not in notes:
            self.assumes_km |= heading is LINK_LENGTH
            cure = f"{bare.flag} gives another."
            notes[value.name] = f"Read {quote(value.name)} as {dimension.unit}, since it names no unit. {cure}"
        elif factor != 1 and value.name not in notes:
            notes[value.name] = f"Converted {quote(value.name)} from {value.unit} to {dimension.unit}."
        return factor


def node_settings(node: Element, costs: CostReader) -> dict[str, object]:
    """The fields of a snapshot's node that these attributes give: levels, prices, `transit` and `up`.

    In formats that have no lists, levels are text: `30,40`, or `0` for no edge cloud.
    """
    settings: dict[str, object] = {name: False for name in ("transit", "up") if node.flag(name) is False}
    prices = {own.names[0]: costs.of_attributes(node.where, node.attributes, own) for own in NODE_COSTS}
    settings |= {name: price for name, price in prices.items() if price is not None}
    if (levels := _setting(node, "levels_gbps")) is not None:
        texts = map(str, levels) if isinstance(levels, list) else LEVELS.findall(str(levels))
        numbers = (read_bounded(f'{node.where}, "levels_gbps"', text) for text in texts)
        settings["levels_gbps"] = list(filter(None, numbers))
    return settings


def _sid(link: Element, value: _Value | None) -> int | None:
    if value is None:
        return None
    try:
        return adjacency_sid(value.content)
    except InputError as error:
        raise InputError(f"{link.where}, {quote(value.name)}: {error}") from None


def _setting(element: Element, name: str) -> object:
    """An attribute by its name, with or without underscores, since igraph leaves them out of GML."""
    value = element.attributes.get(name, element.attributes.get(name.replace("_", "")))
    return None if isinstance(value, str) and is_missing(value) else value


def _recognised(attributes: Mapping[str, object], headings: tuple[Heading, ...]) -> dict[Heading, _Value]:
    values: dict[Heading, _Value] = {}
    for name, content in attributes.items():
        if match := _heading_of(name, headings):
            heading, rank, unit = match
            if _is_usable(heading, rank, content) and (heading not in values or rank < values[heading].rank):
                values[heading] = _Value(rank, name, unit, content)
    return values


def _is_usable(heading: Heading, rank: tuple[int, int, bool], content: object) -> bool:
    """Whether an attribute may be read as this heading's figure.

    One within a block, or under an unusual name, may only if it is a number of the right kind.
    """
    if heading in (LABEL, LINK_LABEL):
        return not rank[0]
    if heading is STATE:
        return not rank[0] and is_up(content) is not None
    if heading is LINK_NAME:
        return not (rank[0] and rank[1])
    if rank[:2] == (0, 0) and heading is not ROUND_TRIP:
        return not (isinstance(content, str) and is_missing(content))
    with suppress(InputError):
        unit = _quantity(content, heading).unit
        return not unit or heading.dimension.knows(unit)
    return False


@lru_cache(maxsize=1024)
def _heading_of(name: str, headings: tuple[Heading, ...]) -> tuple[Heading, tuple[int, int, bool], str] | None:
    for depth, title in enumerate((name, name.rpartition(".")[2])):
        for heading in headings:
            for order, choice in enumerate(heading.choices):
                if (unit := choice.unit_in(title)) is not None:
                    return heading, (depth, order, not unit), unit
    return None


def _stated_units(attributes: Mapping[str, object]) -> dict[Heading, tuple[str, str]]:
    """The name and content of attributes such as `capacity_unit`, and of a plain `unit` by what it can measure."""
    units: dict[Heading, tuple[str, str]] = {}
    for name, content in attributes.items():
        if isinstance(content, str) and not is_missing(content):
            if heading := _unit_for(name):
                units[heading] = name, content
            elif name.lower() in UNIT_WORDS and (dimension := measured_in(content, _FIGURES)):
                units.setdefault(_FIGURES[dimension], (name, content))
    return units


@lru_cache(maxsize=1024)
def _unit_for(name: str) -> Heading | None:
    parts = name.split(".")
    names = {spelling(parts[-1]), spelling("".join(parts[-2:]))}
    return next((heading for heading in _FIGURES.values() if names & heading.unit_names), None)


def _fnss_unit(unit: str) -> str:
    return spell_out_bytes(f"{unit}/s" if re.fullmatch("[kKMGT]?[bB]", unit) else unit)


def _quantity(content: object, heading: Heading) -> Quantity:
    if isinstance(content, str):
        return read_figure(content, heading)
    if isinstance(content, bool) or not isinstance(content, int | float):
        raise InputError(f"should be a number, not {quote(content)}. Correct it.")
    return Quantity(float(content), "")


def _position_in(value: object) -> Position | None:
    """The position in [x, y] or in Graphviz's "x,y", or None if the value is neither."""
    parts = re.split("[, ]+", value.strip("[]()! ")) if isinstance(value, str) else value
    try:
        return (float(parts[1]), float(parts[0])) if isinstance(parts, list) and len(parts) == 2 else None
    except (TypeError, ValueError):
        return None
