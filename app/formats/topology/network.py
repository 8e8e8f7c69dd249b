"""Turns a draft into a snapshot's nodes and links: distinct ids, one link a pair, and every bandwidth and delay set."""

import math
import re
from collections import Counter
from statistics import median
from typing import Any

import networkx as nx

from app.formats.text import Report
from app.formats.topology.directions import settle_directions
from app.formats.topology.draft import (
    EARTH_RADIUS_KM,
    LONGEST_NAME,
    DraftLink,
    DraftNode,
    Position,
    TopologyDraft,
    counted,
    some,
)
from app.formats.topology.links import Links
from app.formats.topology.options import ImportOptions
from app.formats.topology.risks import report_risks
from app.formats.units import LENGTH, MAX_BARE_KM, DefaultUnit
from solver.model.errors import InputError, quote, suggest
from solver.model.fields import MAX_ID_LENGTH

_SERIAL_NUMBER = re.compile(r"n?\d+(?:::n\d+)*")
_ABSURD_DETOUR = 200
"""Links that are this many times as long as the straight line between their ends are not measured in km."""
_ABSURD_KM_PER_MS = 3_000
"""Delays that imply a higher speed than this, ten times that of light, are in some other unit than ms."""
_LEAST_LIKELY_MS = 0.001
_LONGEST_SUFFIX = 20


def choose_ids(draft: TopologyDraft, report: Report) -> dict[str, str]:
    """Choose each node's id in the snapshot, by its key in the file.

    Labels replace keys that are only serial numbers. A repeated label gets its number appended, as in `GEANT-3`.
    """
    labels = {key: node.label[:MAX_ID_LENGTH] for key, node in draft.nodes.items() if node.label}
    if not labels or not all(map(_SERIAL_NUMBER.fullmatch, draft.nodes)):
        return {key: key for key in draft.nodes}
    ids = {key: labels.get(key, key) for key in draft.nodes}
    uses = Counter(ids.values())
    taken, renamed = set(uses), []
    for position, (key, label) in enumerate(ids.items()):
        if uses[label] > 1:
            number = key if len(key) <= _LONGEST_SUFFIX else position
            suffixes = (f"-{number}" + (f"-{attempt}" if attempt else "") for attempt in range(len(taken) + 1))
            ids[key] = next(new for end in suffixes if (new := label[: MAX_ID_LENGTH - len(end)] + end) not in taken)
            taken.add(ids[key])
            renamed.append(ids[key])
    if any(key != name for key, name in ids.items()):
        report("Named the nodes by their labels.")
    if renamed:
        report(f"Kept {counted(len(renamed), 'node')} with a repeated label apart, as {some(renamed)}.")
    return ids


def nodes_and_links(
    draft: TopologyDraft, ids: dict[str, str], options: ImportOptions, report: Report
) -> dict[str, Any]:
    """The fields `nodes` and `links` of a snapshot. A link from a node to itself is dropped."""
    if not draft.nodes:
        raise InputError("the file has no nodes. Check the export that made it.")
    _check_ends(draft)
    draft_links = [draft_link for draft_link in draft.links if draft_link.source != draft_link.target]
    if loops := len(draft.links) - len(draft_links):
        report(f"Left out {counted(loops, 'link')} from a node to itself.")
    _fill_bandwidths(draft_links, ids, options.value("default_bandwidth"), report)
    if draft.assumes_km and options.delay_per_km:
        _check_lengths(draft_links, draft.nodes)
    _check_delays(draft_links, draft.nodes, report)
    if options.delay_per_km and any(draft_link.delay_ms is None and draft_link.length_km for draft_link in draft_links):
        for note in draft.length_notes:
            report(note)
    _fill_delays(draft_links, draft.nodes, options.delay_per_km, report)
    report_risks(draft, report)
    settle_directions(draft_links, ids, report)
    links = Links(draft_links, draft.nodes, ids, options.link_cost or 0.0)
    links.tell(report)
    if 0 < len(unplaced := [ids[key] for key, draft_node in draft.nodes.items() if not draft_node.position]) < len(ids):
        report(f"Found no coordinates for {counted(len(unplaced), 'node')}: {some(unplaced)}.")
    _report_parts(draft, draft_links, ids, report)
    linked = {key for draft_link in draft_links for key in (draft_link.source, draft_link.target)}
    nodes = (node_of(draft_node, ids[key]) for key, draft_node in draft.nodes.items())
    listed = [node for key, node in zip(draft.nodes, nodes, strict=True) if len(node) > 1 or key not in linked]
    return {"nodes": listed + links.waypoints, "links": links.links}


def _check_ends(draft: TopologyDraft) -> None:
    for link in draft.links:
        for key in link.source, link.target:
            if key not in draft.nodes:
                raise InputError(
                    f"{link.where}: a link names the unknown node {quote(key)}. {suggest(key, draft.nodes)}"
                )


def _fill_bandwidths(links: list[DraftLink], ids: dict[str, str], default_gbps: float | None, report: Report) -> None:
    missing = [link for link in links if link.bandwidth_gbps is None]
    if not missing:
        return
    share = f"{len(missing):,} of {counted(len(links), 'link')}"
    if default_gbps is None:
        first = missing[0]
        raise InputError(
            f"{first.where}: the link from {quote(ids[first.source])} to {quote(ids[first.target])} has no bandwidth "
            f"({share} in all). Say what to assume, as in --default-bandwidth 10."
        )
    report(f"Gave {share} the default bandwidth of {default_gbps:g} Gb/s.")
    for link in missing:
        link.bandwidth_gbps = default_gbps


def _check_lengths(links: list[DraftLink], nodes: dict[str, DraftNode]) -> None:
    """Ask for the unit of bare lengths that would give absurd delays."""
    detours = []
    for link in links:
        if link.delay_ms is None and link.length_km is not None:
            try:
                DefaultUnit("--length-unit", None, MAX_BARE_KM).check(link.length_km, LENGTH)
            except InputError as error:
                raise InputError(f"{link.where}: the length {error}") from None
            start, end = nodes[link.source].position, nodes[link.target].position
            if start and end and (straight_km := great_circle_km(start, end)):
                detours.append(link.length_km / straight_km)
    if detours and median(detours) > _ABSURD_DETOUR:
        raise InputError(
            f"the lengths have no unit, and as km they are {median(detours):,.0f} times the distance between the "
            "links' ends. Give the unit, as in --length-unit m."
        )


def _check_delays(links: list[DraftLink], nodes: dict[str, DraftNode], report: Report) -> None:
    """Warn of delays that are too short to be true, as when seconds were read as ms."""
    delays, speeds = [link.delay_ms for link in links if link.delay_ms], []
    for link in links:
        start, end = nodes[link.source].position, nodes[link.target].position
        if link.delay_ms and (km := great_circle_km(start, end) if start and end else link.length_km):
            speeds.append(km / link.delay_ms)
    if speeds and median(speeds) > _ABSURD_KM_PER_MS:
        report("warning: the delays are far less than light takes. Check their unit, as with --delay-unit s.")
    elif not speeds and delays and max(delays) < _LEAST_LIKELY_MS:
        report("warning: every delay is below a microsecond. Check their unit, as with --delay-unit s.")


def _fill_delays(links: list[DraftLink], nodes: dict[str, DraftNode], ms_per_km: float, report: Report) -> None:
    origins: Counter[str] = Counter()
    for link in links:
        if link.delay_ms is None and ms_per_km:
            start, end = nodes[link.source].position, nodes[link.target].position
            if link.length_km is not None:
                origin, length_km = "its length", link.length_km
            elif start and end:
                origin, length_km = "the straight line between its ends", great_circle_km(start, end)
            else:
                origin, length_km = "", 0.0
            link.delay_ms = round(length_km * ms_per_km, 6)
            origins[origin] += 1
    for origin, count in origins.items():
        if origin:
            report(f"Derived the delay of {counted(count, 'link')}, each from {origin}, at {ms_per_km:g} ms a km.")
        else:
            report(f"Assumed no delay on {counted(count, 'link')}. Give a delay, a length or coordinates.")


def great_circle_km(start: Position, end: Position) -> float:
    """The distance between two places over the Earth's surface, by the haversine formula."""
    north_1, east_1, north_2, east_2 = map(math.radians, (*start, *end))
    across = math.cos(north_1) * math.cos(north_2) * math.sin((east_2 - east_1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(math.sin((north_2 - north_1) / 2) ** 2 + across)))


def _report_parts(draft: TopologyDraft, links: list[DraftLink], ids: dict[str, str], report: Report) -> None:
    graph: nx.Graph[str] = nx.Graph((link.source, link.target) for link in links)
    graph.add_nodes_from(draft.nodes)
    parts = list(nx.connected_components(graph))
    if len(parts) > 1:
        largest = max(parts, key=len)
        apart = (ids[key] for key in draft.nodes if key not in largest)
        report(f"The network is in {len(parts):,} parts. No link joins the largest to {some(apart)}.")


def node_of(draft_node: DraftNode, name: str) -> dict[str, Any]:
    """A draft's node as an entry of a snapshot's `nodes`, with the id `name`."""
    node: dict[str, Any] = {"id": name, **draft_node.settings}
    if draft_node.risks:
        node["risks"] = list(draft_node.risks)
    if draft_node.label and draft_node.label != name:
        node["name"] = draft_node.label[:LONGEST_NAME]
    if draft_node.position:
        node["latitude"], node["longitude"] = draft_node.position
    return node
