"""SNDlib networks, in XML and in its native text. A link's bandwidth is its pre-installed capacity."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from app.formats.numerals import read_bounded
from app.formats.text import Report, composed
from app.formats.topology.draft import DraftLink, DraftNode, Position, TopologyDraft
from app.formats.topology.elements import Element
from app.formats.topology.markup import comments, parse_xml
from app.formats.topology.options import ImportOptions
from app.formats.topology.quick_count import count_sndlib
from app.formats.units import RATE, SPEED, stated_in, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER

_SECTION = re.compile(r"([A-Z_]+) \(( \))?")
_ENTRIES = {
    "NODES": (re.compile(r"(\S+)(?: \( (\S+) (\S+) \))?"), "Name ( longitude latitude )"),
    "LINKS": (re.compile(r"\S+ \( (\S+) (\S+) \) ([^\s(]+)(?: .*)?"), "Id ( source target ) capacity ..."),
    "DEMANDS": (re.compile(r"\S+ \( (\S+) (\S+) \) \S+ (\S+)(?: \S+)?"), "Id ( source target ) unit value length"),
}
_MAX_ASSUMED_GBPS = 100_000
"""A capacity above this was not in Mb/s. The limit is generous, since some of SNDlib's networks have no real unit."""

Record = tuple[str, ...]
"""An entry of a section: its place in the file, and then its fields."""


class SndlibUnits(NamedTuple):
    """The factors that turn a file's capacities and demands into Gb/s."""

    capacity: float
    demand: float
    assumed: bool
    """Whether the capacities were taken as Mb/s, because neither the file nor a flag names their unit."""
    demand_notes: list[str]
    """What to tell of the demands' unit, if the demands are used."""


def read_sndlib_xml(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a network in SNDlib's XML."""
    root = parse_xml(text)
    nodes = root.first("nodes")
    if nodes is None:
        raise InputError(f"{root.where}: this XML has no <nodes>, so it is not an SNDlib network. Check the file.")
    records: dict[str, list[Record]] = {
        "NODES": [
            (tag.where, tag.attributes.get("id", ""), tag.text_of("x"), tag.text_of("y")) for tag in nodes.all("node")
        ],
        "LINKS": [
            (tag.where, tag.text_of("source"), tag.text_of("target"), module.text_of("capacity") if module else "")
            for tag in root.all("link")
            for module in [tag.first("preInstalledModule")]
        ],
        "DEMANDS": [
            (tag.where, tag.text_of("source"), tag.text_of("target"), tag.text_of("demandValue"))
            for tag in root.all("demand")
        ],
    }
    units = units_of(root.text_of("unit") or _in_prose(comments(text), options), options, report)
    return _draft(records, units, nodes.attributes.get("coordinatesType"), report)


def read_sndlib_native(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a network in SNDlib's native text format."""
    count_sndlib(text)
    records: dict[str, list[Record]] = {section: [] for section in _ENTRIES}
    unit = ""
    for where, section, line in _entries(text):
        if section == "META" and line.partition("=")[0].strip() == "unit":
            unit = line.partition("=")[2].strip()
        elif section in _ENTRIES:
            pattern, shape = _ENTRIES[section]
            if not (match := pattern.fullmatch(line)):
                raise InputError(f"{where}: {quote(line)} should read `{shape}`. Correct it.")
            records[section].append((where, *match.groups("")))
    unit = unit or _in_prose("\n".join(re.findall("#.*", text)), options)
    return _draft(records, units_of(unit, options, report), None, report)


def _in_prose(prose: str, options: ImportOptions) -> str:
    """The unit that the file's comments state, unless a flag gives one."""
    return "" if options.unit or options.traffic_unit else stated_in(prose, RATE) or ""


def units_of(declared: str, options: ImportOptions, report: Report) -> SndlibUnits:
    """Settle the units of capacities and demands: that of `--unit`, or else the `declared` one, or else Mb/s."""
    if options.unit:
        factor = SPEED.factor(options.unit)
        if RATE.knows(declared) and RATE.factors[RATE.key(declared)] != factor:
            report(f"warning: --unit overrules the source's own unit, {quote(declared)}.")
    elif not declared:
        factor = RATE.factor("Mb/s")
    elif RATE.knows(declared):
        report(f"Converted capacities and demands from {quote(declared)} to Gb/s.")
        factor = RATE.factor(declared)
    else:
        raise InputError(f"unknown unit {quote(declared)}. Say what it is, as in --unit Mb/s.")
    for_demands = RATE.factor(options.traffic_unit) if options.traffic_unit and not declared else factor
    assumed, notes = not (options.unit or declared), list[str]()
    if assumed and not options.traffic_unit:
        notes.append("Read the demands as Mb/s, since the source names no unit. --traffic-unit gives another.")
    return SndlibUnits(factor, for_demands, assumed, notes)


def _entries(text: str) -> Iterator[tuple[str, str, str]]:
    """Each line within a section, with single spaces around its brackets."""
    section, depth, opened = "", 0, ""
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split())
        if not line or line.startswith("?"):
            continue
        where, outside = f"line {number}", depth == 0
        is_prose = section == "META" and not outside and "=" in line
        depth += 0 if is_prose else line.count("(") - line.count(")")
        if outside:
            if not (start := _SECTION.fullmatch(line)):
                raise InputError(f"{where}: expected a section such as `NODES (`, not {quote(line)}. Correct it.")
            section, opened = start[1], where
        elif line != ")":
            yield where, section, line
    if depth:
        raise InputError(f"{opened}: this section is never closed. Check that the file was not cut short.")


def _draft(
    records: dict[str, list[Record]], units: SndlibUnits, coordinates: str | None, report: Report
) -> TopologyDraft:
    draft = TopologyDraft(demand_notes=units.demand_notes)
    positions: dict[str, Position] = {}
    for where, name, x, y in records["NODES"]:
        node = DraftNode(where, Element(where, {"id": name}).identifier("id"))
        draft.add_node(node)
        if x and y:
            positions[node.key] = read_bounded(where, y, -MAX_NUMBER), read_bounded(where, x, -MAX_NUMBER)
    draft.place(positions, report, {"geographical": True, "pixel": False}.get(coordinates or ""))
    for where, source, target, capacity in records["LINKS"]:
        # Zero means that nothing is installed yet: the link is still to be sized.
        bandwidth = tidy(read_bounded(where, capacity or "0") * units.capacity) or None
        if units.assumed and (bandwidth or 0) > _MAX_ASSUMED_GBPS:
            raise InputError(
                f"{where}: {capacity} has no unit, and is too large to be Mb/s. Give it, as in --unit bit/s."
            )
        draft.add_link(DraftLink(where, composed(source), composed(target), bandwidth))
    if units.assumed and any(link.bandwidth_gbps for link in draft.links):
        report("Read the capacities as Mb/s, since the source names no unit. --unit gives another.")
    for where, source, _, value in records["DEMANDS"]:
        draft.add_demand(where, composed(source), read_bounded(where, value) * units.demand)
    return draft
