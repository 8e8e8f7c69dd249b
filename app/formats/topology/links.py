"""A snapshot's links from a file's: a bundle becomes one, and a parallel link passes a waypoint."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

from app.formats.text import Report
from app.formats.topology.bundles import Bundle, PhysicalLink, lines_between
from app.formats.topology.draft import Position, Site, Span, counted, some
from app.formats.topology.tally import TOO_MANY_LINKS
from app.formats.units import tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH, MAX_NUMBER
from solver.model.snapshot import MAX_LINKS, MAX_MEMBERS, MAX_NODES, MAX_SHARED_RISKS

Entry = dict[str, Any]

_WIDENING = 1_000
"""Each link is a queue, and the real link is only one. So its second half is this much wider, and adds next to none."""
_LONGEST_STEM = MAX_ID_LENGTH - 28
_DIGEST_BYTES = 4
_SIDESTEP = 0.15
"""How far beside the straight line a waypoint is drawn, as a share of that line's length."""


class Links:
    """The `links` of a snapshot, and the `waypoints` that they add to its nodes."""

    def __init__(self, spans: list[Span], sites: dict[str, Site], ids: dict[str, str], usual_cost: float) -> None:
        self.waypoints: list[Entry] = []
        self._taken, self._counts = set(ids.values()), Counter[str]()
        between: dict[tuple[str, str], list[Span]] = defaultdict(list)
        for span in spans:
            ends = span.source, span.target
            between[ends if ids[span.source] < ids[span.target] else (span.target, span.source)].append(span)
        self._ids, self._sites, made = ids, sites, dict[tuple[str, str], list[Entry]]()
        least = len(between)
        # In the order of the ids, so that the order of the rows does not decide who gets a name that two would have.
        for first, second in sorted(between, key=lambda pair: (ids[pair[0]], ids[pair[1]])):
            made[first, second] = self._between(first, second, between[first, second], usual_cost)
            if (least := least + len(made[first, second]) - 1) > MAX_LINKS:
                raise InputError(f"with its one-way and parallel links, the file has {TOO_MANY_LINKS}")
        self.links = [link for pair in between for link in made[pair]]

    def tell(self, report: Report) -> None:
        counts = self._counts
        if counts["merged"]:
            report(
                f"Merged {counted(counts['merged'], 'parallel link')} into others of the same delay, price and risks: "
                "a bundle's bandwidths add up. If they take different routes, give each its own risk."
            )
        if counts["thinned"]:
            report(f"Lowered the bandwidth of {counted(counts['thinned'], 'bundle')} by the members that are down.")
        if self.waypoints:
            report(
                f"Kept {counted(len(self.waypoints), 'parallel link')} apart, for another delay, price or risk. Each "
                f"passes a waypoint, which is no site: {some(node['id'] for node in self.waypoints)}."
            )
        if counts["joined"]:
            report(f"Joined equal directions into {counted(counts['joined'], 'two-way link')}.")
        if counts["one-way"]:
            report(f"Kept {counted(counts['one-way'], 'link')} one-way, as the source has no equal link back.")

    def _between(self, first: str, second: str, spans: list[Span], usual_cost: float) -> list[Entry]:
        start, end = self._ids[first], self._ids[second]
        if len(spans) == 1:
            [span] = spans
            self._counts["one-way"] += bool(span.directed)
            ends = self._ids[span.source], self._ids[span.target]
            return self._labelled([_link(ends, span, span.bandwidth_gbps, span.up, bool(span.directed))], spans)
        lines, stem, links = lines_between(first, spans, usual_cost), _stem(start, end), list[Entry]()
        for number, line in enumerate(lines, start=1):
            name, members = f"{stem}~{number}", [span for bundle in line.bundles for span in bundle.members]
            self._count(line)
            if number == 1:
                own = list(_directions(line, start, end, name if len(lines) > 1 or _is_bundle(line) else None))
                if spans[0].source != first:
                    own = [link | {"source": end, "target": start} for link in own] if line.is_duplex else own[::-1]
            else:
                name = self._add_waypoint(name, _beside(self._sites[first], self._sites[second], number))
                own = [*_directions(line, start, name, name), _second_half(line, name, end)]
            links += self._labelled(own, members)
        return links

    def _labelled(self, links: list[Entry], spans: list[Span]) -> list[Entry]:
        """With the adjacency SID of each sender. A member's own would send all of a bundle's traffic down that one."""
        given: dict[str, set[int]] = defaultdict(set)
        for span in spans:
            for key, sid in zip((span.source, span.target), span.adjacency_sids, strict=True):
                if sid:
                    given[self._ids[key]].add(sid)
        for link in links if given else ():
            senders = [link["source"]] if link.get("directed") else [link["source"], link["target"]]
            if sids := {node: min(given[node]) for node in senders if len(given[node]) == 1}:
                link["adjacency_sids"] = sids
        return links

    def _count(self, line: PhysicalLink) -> None:
        self._counts["merged"] += max(len(bundle.members) for bundle in line.bundles) - 1
        self._counts["thinned"] += any(own.up and not all(span.up for span in own.members) for own in line.bundles)
        if line.is_duplex:
            self._counts["joined"] += any(span.directed for span in line.bundles[0].members)
        else:
            self._counts["one-way"] += len(line.bundles)

    def _add_waypoint(self, name: str, position: Position | None) -> str:
        if name in self._taken:
            name = next(
                free for count in range(1, len(self._taken) + 2) if (free := f"{name}~{count}") not in self._taken
            )
        if len(self._taken) >= MAX_NODES:
            raise InputError(
                f"with a waypoint for each parallel link, there are more nodes than the limit of {MAX_NODES:,}. "
                "Split the network."
            )
        self._taken.add(name)
        place = {"latitude": position[0], "longitude": position[1]} if position else {}
        self.waypoints.append({"id": name, "waypoint": True, "levels_gbps": [], **place})
        return name


def _is_bundle(line: PhysicalLink) -> bool:
    return any(len(bundle.members) > 1 for bundle in line.bundles)


def _directions(line: PhysicalLink, start: str, end: str, name: str | None) -> Iterator[Entry]:
    """One two-way link, or one for each direction. With a `name` for the line, each lists its members."""
    is_duplex, risks = line.is_duplex, sorted({risk for bundle in line.bundles for risk in bundle.traits.risks})
    if len(risks) > MAX_SHARED_RISKS:
        where = line.bundles[0].members[0].where
        raise InputError(
            f"{where}: with the way back, has more risks than the limit of {MAX_SHARED_RISKS}. Keep fewer."
        )
    for bundle, ends in (line.forth, (start, end)), (None if is_duplex else line.back, (end, start)):
        if bundle:
            priced = max(bundle.members, key=lambda span: span.unit_cost is not None)
            link = _link(ends, priced, bundle.bandwidth_gbps, bundle.up, not is_duplex)
            yield link | ({"risks": risks} if risks else {}) | ({"members": _members(bundle, name)} if name else {})


def _link(ends: tuple[str, str], span: Span, bandwidth_gbps: float | None, up: bool, directed: bool) -> Entry:
    optional = {"delay_ms": span.delay_ms, "directed": directed, "risks": list(span.risks)}
    link = {"source": ends[0], "target": ends[1], "bandwidth_gbps": bandwidth_gbps}
    link |= {} if span.unit_cost is None else {"unit_cost": span.unit_cost}
    return link | {field: value for field, value in optional.items() if value} | ({} if up else {"up": False})


def _second_half(line: PhysicalLink, waypoint: str, end: str) -> Entry:
    """The first half has all the figures. This one only leads on to the real end."""
    whole_gbps = max(sum(span.bandwidth_gbps or 0.0 for span in bundle.members) for bundle in line.bundles)
    source, target = (waypoint, end) if line.forth else (end, waypoint)
    link = {"source": source, "target": target, "bandwidth_gbps": min(tidy(_WIDENING * whole_gbps), MAX_NUMBER)}
    return link | {"unit_cost": 0.0} | ({} if line.forth and line.back else {"directed": True})


def _members(bundle: Bundle, name: str) -> list[Entry]:
    """By the file's own names, where those tell them apart."""
    spans = bundle.members
    if len(spans) > MAX_MEMBERS:
        ends = f"{quote(spans[0].source)} and {quote(spans[0].target)}"
        raise InputError(f"{spans[0].where}: more than the limit of {MAX_MEMBERS:,} links join {ends}. Add them up.")
    names = [span.name for span in spans]
    if len(set(names) - {""}) < len(spans):
        names = [f"{name}.{number}" for number in range(1, len(spans) + 1)] if len(spans) > 1 else [name]
    return [
        {"id": own, "bandwidth_gbps": span.bandwidth_gbps} | ({} if span.up else {"up": False})
        for own, span in zip(names, spans, strict=True)
    ]


def _stem(start: str, end: str) -> str:
    stem = f"{start}~{end}"
    if len(stem) <= _LONGEST_STEM:
        return stem
    digest, room = blake2b(stem.encode(), digest_size=_DIGEST_BYTES).hexdigest(), _LONGEST_STEM // 2 - _DIGEST_BYTES - 1
    return f"{start[:room]}~{end[:room]}~{digest}"


def _beside(start: Site, end: Site, number: int) -> Position | None:
    """Halfway, and to alternate sides, so that a map shows each link."""
    if not (start.position and end.position):
        return None
    north, east = end.position[0] - start.position[0], _wrapped(end.position[1] - start.position[1])
    latitude, longitude = start.position[0] + north / 2, start.position[1] + east / 2
    aside, narrowing = _SIDESTEP * (number // 2) * (-1) ** number, max(math.cos(math.radians(latitude)), 0.01)
    latitude, longitude = latitude + aside * east * narrowing, longitude - aside * north / narrowing
    return round(max(-90.0, min(90.0, latitude)), 6), round(_wrapped(longitude), 6)


def _wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180
