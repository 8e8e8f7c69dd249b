"""A draft as a snapshot's nodes and links: distinct ids, one link a pair, every bandwidth and delay filled in."""

import math
import re
from collections import Counter
from statistics import median
from typing import Any

import networkx as nx

from app.formats.text import Report
from app.formats.topology.directions import settle_directions
from app.formats.topology.draft import EARTH_RADIUS_KM, LONGEST_NAME, Position, Site, Span, TopologyDraft, counted, some
from app.formats.topology.links import Links
from app.formats.topology.options import ImportOptions
from app.formats.topology.risks import report_risks
from app.formats.units import LENGTH, MAX_BARE_KM, Bare
from solver.model.errors import InputError, quote, suggest
from solver.model.fields import MAX_ID_LENGTH

_SERIAL_NUMBER = re.compile(r"n?\d+(?:::n\d+)*")
_ABSURD_DETOUR = 200
"""Links that are this many times as long as the straight line between their ends are not measured in km."""
_ABSURD_KM_PER_MS = 3_000
"""Ten times the speed of light."""
_LEAST_LIKELY_MS = 0.001
_LONGEST_SUFFIX = 20


def name_sites(draft: TopologyDraft, report: Report) -> dict[str, str]:
    """Each site's id in the snapshot, by its key. Labels replace keys that are only serial numbers."""
    labels = {key: site.label[:MAX_ID_LENGTH] for key, site in draft.sites.items() if site.label}
    if not labels or not all(map(_SERIAL_NUMBER.fullmatch, draft.sites)):
        return {key: key for key in draft.sites}
    ids = {key: labels.get(key, key) for key in draft.sites}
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
    """These two fields of a snapshot."""
    if not draft.sites:
        raise InputError("the file has no nodes. Check the export that made it.")
    _check_ends(draft)
    spans = [span for span in draft.spans if span.source != span.target]
    if loops := len(draft.spans) - len(spans):
        report(f"Left out {counted(loops, 'link')} from a node to itself.")
    _fill_bandwidths(spans, ids, options.value("default_bandwidth"), report)
    if draft.assumes_km and options.delay_per_km:
        _check_lengths(spans, draft.sites)
    _check_delays(spans, draft.sites, report)
    if options.delay_per_km and any(span.delay_ms is None and span.length_km for span in spans):
        for note in draft.length_notes:
            report(note)
    _fill_delays(spans, draft.sites, options.delay_per_km, report)
    report_risks(draft, report)
    settle_directions(spans, ids, report)
    links = Links(spans, draft.sites, ids, options.link_cost or 0.0)
    links.tell(report)
    if 0 < len(unplaced := [ids[key] for key, site in draft.sites.items() if not site.position]) < len(ids):
        report(f"Found no coordinates for {counted(len(unplaced), 'node')}: {some(unplaced)}.")
    _report_parts(draft, spans, ids, report)
    linked = {key for span in spans for key in (span.source, span.target)}
    nodes = (node_of(site, ids[key]) for key, site in draft.sites.items())
    listed = [node for key, node in zip(draft.sites, nodes, strict=True) if len(node) > 1 or key not in linked]
    return {"nodes": listed + links.waypoints, "links": links.links}


def _check_ends(draft: TopologyDraft) -> None:
    for span in draft.spans:
        for key in span.source, span.target:
            if key not in draft.sites:
                raise InputError(
                    f"{span.where}: a link names the unknown node {quote(key)}. {suggest(key, draft.sites)}"
                )


def _fill_bandwidths(spans: list[Span], ids: dict[str, str], default_gbps: float | None, report: Report) -> None:
    missing = [span for span in spans if span.bandwidth_gbps is None]
    if not missing:
        return
    share = f"{len(missing):,} of {counted(len(spans), 'link')}"
    if default_gbps is None:
        first = missing[0]
        raise InputError(
            f"{first.where}: the link from {quote(ids[first.source])} to {quote(ids[first.target])} has no bandwidth "
            f"({share} in all). Say what to assume, as in --default-bandwidth 10."
        )
    report(f"Gave {share} the default bandwidth of {default_gbps:g} Gb/s.")
    for span in missing:
        span.bandwidth_gbps = default_gbps


def _check_lengths(spans: list[Span], sites: dict[str, Site]) -> None:
    """Ask for the unit of bare lengths that would give absurd delays."""
    detours = []
    for span in spans:
        if span.delay_ms is None and span.length_km is not None:
            try:
                Bare("--length-unit", None, MAX_BARE_KM).check(span.length_km, LENGTH)
            except InputError as error:
                raise InputError(f"{span.where}: the length {error}") from None
            start, end = sites[span.source].position, sites[span.target].position
            if start and end and (straight_km := great_circle_km(start, end)):
                detours.append(span.length_km / straight_km)
    if detours and median(detours) > _ABSURD_DETOUR:
        raise InputError(
            f"the lengths have no unit, and as km they are {median(detours):,.0f} times the distance between the "
            "links' ends. Give the unit, as in --length-unit m."
        )


def _check_delays(spans: list[Span], sites: dict[str, Site], report: Report) -> None:
    """Seconds that were read as ms give next to no delay."""
    delays, speeds = [span.delay_ms for span in spans if span.delay_ms], []
    for span in spans:
        start, end = sites[span.source].position, sites[span.target].position
        if span.delay_ms and (km := great_circle_km(start, end) if start and end else span.length_km):
            speeds.append(km / span.delay_ms)
    if speeds and median(speeds) > _ABSURD_KM_PER_MS:
        report("warning: the delays are far less than light takes. Check their unit, as with --delay-unit s.")
    elif not speeds and delays and max(delays) < _LEAST_LIKELY_MS:
        report("warning: every delay is below a microsecond. Check their unit, as with --delay-unit s.")


def _fill_delays(spans: list[Span], sites: dict[str, Site], ms_per_km: float, report: Report) -> None:
    origins: Counter[str] = Counter()
    for span in spans:
        if span.delay_ms is None and ms_per_km:
            start, end = sites[span.source].position, sites[span.target].position
            if span.length_km is not None:
                origin, length_km = "its length", span.length_km
            elif start and end:
                origin, length_km = "the straight line between its ends", great_circle_km(start, end)
            else:
                origin, length_km = "", 0.0
            span.delay_ms = round(length_km * ms_per_km, 6)
            origins[origin] += 1
    for origin, count in origins.items():
        if origin:
            report(f"Derived the delay of {counted(count, 'link')}, each from {origin}, at {ms_per_km:g} ms a km.")
        else:
            report(f"Assumed no delay on {counted(count, 'link')}. Give a delay, a length or coordinates.")


def great_circle_km(start: Position, end: Position) -> float:
    north_1, east_1, north_2, east_2 = map(math.radians, (*start, *end))
    across = math.cos(north_1) * math.cos(north_2) * math.sin((east_2 - east_1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(math.sin((north_2 - north_1) / 2) ** 2 + across)))


def _report_parts(draft: TopologyDraft, spans: list[Span], ids: dict[str, str], report: Report) -> None:
    graph: nx.Graph[str] = nx.Graph((span.source, span.target) for span in spans)
    graph.add_nodes_from(draft.sites)
    parts = list(nx.connected_components(graph))
    if len(parts) > 1:
        largest = max(parts, key=len)
        apart = (ids[key] for key in draft.sites if key not in largest)
        report(f"The network is in {len(parts):,} parts. No link joins the largest to {some(apart)}.")


def node_of(site: Site, name: str) -> dict[str, Any]:
    node: dict[str, Any] = {"id": name, **site.settings}
    if site.risks:
        node["risks"] = list(site.risks)
    if site.label and site.label != name:
        node["name"] = site.label[:LONGEST_NAME]
    if site.position:
        node["latitude"], node["longitude"] = site.position
    return node
