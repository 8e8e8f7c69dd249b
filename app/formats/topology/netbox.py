"""NetBox's cables, from its CSV files and from its REST API. Each is a link between two devices."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from app.formats.documents import parse_json
from app.formats.header import Heading, find_header, has_header
from app.formats.table import Table
from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft, counted, some
from app.formats.topology.elements import Element
from app.formats.topology.link_table import END_HEADINGS, LINK_FIGURES, links_in
from app.formats.topology.options import ImportOptions
from app.formats.topology.quick_count import NOT_FOR_DATA, count_rows
from app.formats.topology.risks import with_risk_columns
from app.formats.units import spelling
from solver.model.errors import InputError

_DEVICE_HEADINGS = (
    Heading(("side_a_device", "device_a", "termination_a_device"), required=True, otherwise=("side_a",)),
    Heading(("side_b_device", "device_b", "termination_b_device"), required=True, otherwise=("side_b",)),
)

_DEVICES, _SITES, _PORTS = ("side_a_device", "side_b_device"), ("site_a", "site_b"), ("side_a_name", "side_b_name")
_DEVICE_SITES = ("side_a_site", "side_b_site")
"""The columns with each device's site, in a file for NetBox's own import. They tell devices of one name apart."""
_KINDS = ("type", "side_a_type", "side_b_type")
_SITE_HEADINGS = tuple(Heading((name,), required=True) for name in _SITES)
_PORT_HEADINGS = tuple(
    Heading(
        (f"side_{side}_name", f"termination_{side}"), required=True, otherwise=(f"port_{side}", f"interface_{side}")
    )
    for side in "ab"
)
_OTHER_HEADINGS = (
    *LINK_FIGURES,
    *(replace(heading, required=False) for heading in _PORT_HEADINGS),
    *(Heading((f"side_{side}_type", f"termination_{side}_type")) for side in "ab"),
    *(Heading((name,)) for name in ("id", "status", "type", *_DEVICE_SITES)),
)
_IN_SERVICE = ("", "connected", "active", "true", "up", "inservice", "live", "operational")
_IDLE = ("planned", "decommissioning", "false", "down")


def is_cable_table(text: str) -> bool:
    """Whether a table is NetBox's: its header names two devices, or two sites and their ports."""
    if has_header(text, _SITE_HEADINGS, whole=True):
        return any(has_header(text, own, whole=True) for own in (_DEVICE_HEADINGS, _PORT_HEADINGS))
    return has_header(text, _DEVICE_HEADINGS, whole=True) and not has_header(text, END_HEADINGS, whole=True)


def read_netbox(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read NetBox's cables from CSV or JSON. A cable is down unless its status is connected.

    Power and console cables are left out. A table that has `Site A` and `Site B` links the sites, and not the devices.
    """
    if text.lstrip().startswith(("{", "[")):
        draft, statuses = _from_api(parse_json(text), options, report)
    else:
        draft, statuses = _from_table(text, options, report)
    idle = [link for link, status in zip(draft.links, statuses, strict=True) if spelling(status) not in _IN_SERVICE]
    if idle:
        report(f"Marked {counted(len(idle), 'cable')} as down, since the status is not connected.")
    if unknown := [status for status in dict.fromkeys(statuses) if spelling(status) not in _IN_SERVICE + _IDLE]:
        report(f"warning: took the status {some(unknown)} as down. For a cable in service, write connected.")
    for link in idle:
        link.up = False
    return draft


def _from_table(text: str, options: ImportOptions, report: Report) -> tuple[TopologyDraft, list[str]]:
    if has_header(text, _SITE_HEADINGS, whole=True):
        ends, headings = _SITES, (*_SITE_HEADINGS, *(replace(own, required=False) for own in _DEVICE_HEADINGS))
    else:
        ends, headings = _DEVICES, _DEVICE_HEADINGS
    header = find_header(text, (*headings, *_OTHER_HEADINGS))
    count_rows(text, header, ends)
    table = Table(text, with_risk_columns(header), report)
    table.keep(_between_devices(zip(*map(table.cells, (*ends, *_KINDS)), strict=True), report))
    if ends is _DEVICES:
        _tell_namesakes_apart(table, report)
    has_ports = all(all(table.cells(name)) for name in (*_DEVICES, *_PORTS))
    if has_ports:
        _drop_far_ends(table, report)
    draft = links_in(table, options, report, ends)
    if shared := [name for name in draft.nodes if "," in name and ends is _DEVICES]:
        report(f"warning: made one node of {some(shared)}. If a cable ends at several devices, give each a row.")
    # With nothing to tell cables apart, a row and its reverse may be one cable, as seen from each end.
    if has_ports or (all(ids := table.cells("id")) and len(set(ids)) == len(ids)):
        for link in draft.links:
            link.directed = bool(link.directed)
    return draft, table.cells("status")


def _tell_namesakes_apart(table: Table, report: Report) -> None:
    """Put the site before the name of a device that several sites have, since a name is unique only within its site."""
    sides = [
        list(zip(table.cells(home), table.cells(end), strict=True))
        for home, end in zip(_DEVICE_SITES, _DEVICES, strict=True)
    ]
    homes = Counter(name for home, name in {*sides[0], *sides[1]} if home)
    if repeated := sorted(name for name, count in homes.items() if count > 1):
        report(f"Put the site before the name of devices that several sites have: {some(repeated)}.")
        for end, side in zip(_DEVICES, sides, strict=True):
            table.columns[end].cells = [f"{home}/{name}" if home and homes[name] > 1 else name for home, name in side]


def _drop_far_ends(table: Table, report: Report) -> None:
    """Drop each row that joins the same two ports as an earlier row, since both are one cable."""
    sides = (zip(*map(table.cells, names), strict=True) for names in zip(_SITES, _DEVICES, _PORTS, strict=True))
    first: dict[frozenset[object], int] = {}
    kept = [first.setdefault(frozenset(ports), row) == row for row, ports in enumerate(zip(*sides, strict=True))]
    if repeats := kept.count(False):
        report(f"Left out {counted(repeats, 'row')} for a cable that an earlier row has.")
        table.keep(kept)


def _from_api(data: object, options: ImportOptions, report: Report) -> tuple[TopologyDraft, list[str]]:
    cables = data.get("results") if isinstance(data, dict) else data
    if not isinstance(cables, list):
        raise InputError('this JSON has no "results", so it is not a list of NetBox\'s cables. Check the file.')
    if isinstance(data, dict) and (data.get("next") or data.get("previous")):
        report("warning: this is one page of several, so cables are missing. Ask NetBox for all, with ?limit=0.")
    rows = [
        (
            *(_device(cable, side) for side in "ab"),
            _text(cable, "type"),
            _text(cable, "a_terminations", 0, "object_type") or _text(cable, "termination_a_type"),
        )
        for cable in cables
    ]
    links, statuses = [], []
    for index, is_kept in enumerate(_between_devices(rows, report)):
        if is_kept:
            cable, (source, target, *_) = cables[index], rows[index]
            values = {name: cable.get(name) for name in ("id", "label", "length", "custom_fields")}
            values |= {"source": source, "target": target, "length_unit": _text(cable, "length_unit", "value")}
            links.append(Element(f"results[{index}]", values | {"directed": False}))
            statuses.append(_text(cable, "status", "value"))
    draft = draft_of(Element("the cables", {}), (), links, options, report)
    draft.add_ends_as_nodes()
    return draft, statuses


def _device(cable: object, side: str) -> str:
    """The name of the device at one side of a cable. Since NetBox 3.3, each side is a list."""
    listed = _text(cable, f"{side}_terminations", 0, "object", "device", "name")
    return listed or _text(cable, f"termination_{side}", "device", "name")


def _between_devices(cables: Iterable[tuple[str, ...]], report: Report) -> list[bool]:
    """Which cables to keep, from their two devices and then the kinds of the cable and its ports."""
    kept, no_data, open_ended = [], 0, 0
    for source, target, *kinds in cables:
        is_data = not any(map(NOT_FOR_DATA.search, kinds))
        kept.append(bool(is_data and source and target))
        no_data += not is_data
        open_ended += is_data and not kept[-1]
    if no_data:
        report(f"Left out {counted(no_data, 'cable')} for power or a console.")
    if open_ended:
        report(f"warning: left out {counted(open_ended, 'cable')} with no device at one end, such as a circuit's.")
    return kept


def _text(value: Any, *path: str | int) -> str:
    """The text at this path in a reply of the API, or "" if there is none."""
    try:
        for step in path:
            value = value[step]
    except (LookupError, TypeError):
        return ""
    return value if isinstance(value, str) else ""
