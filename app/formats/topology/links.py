"""Makes a snapshot's links of a file's. A bundle becomes one link, and any other parallel link passes a waypoint.

A waypoint is named by the two ends and the link's rank by delay, as in `cell~hub~2`, whatever the order of the rows and
whichever links are down. Members that the file does not name are numbered, as in `cell~hub~1.2`.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

from app.formats.text import Report
from app.formats.topology.bundles import Bundle, PhysicalLink, physical_links
from app.formats.topology.draft import DraftLink, DraftNode, Position, counted, some
from app.formats.topology.tally import TOO_MANY_LINKS
from app.formats.units import tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH, MAX_NUMBER
from solver.model.snapshot import MAX_LINKS, MAX_MEMBERS, MAX_NODES, MAX_SHARED_RISKS

Entry = dict[str, Any]

_WIDENING = 1_000
"""The second half of a link through a waypoint is this many times as wide, so that its queue adds next to nothing."""
_LONGEST_STEM = MAX_ID_LENGTH - 28
_DIGEST_BYTES = 4
_SIDESTEP = 0.15
"""How far beside the straight line a waypoint is drawn, as a share of that line's length."""


class Links:
    """The `links` of a snapshot, and the `waypoints` that they add to its nodes."""

    def __init__(
        self, draft_links: list[DraftLink], nodes: dict[str, DraftNode], ids: dict[str, str], usual_cost: float
    ) -> None:
        self.waypoints: list[Entry] = []
        self._taken, self._counts = set(ids.values()), Counter[str]()
        between: dict[tuple[str, str], list[DraftLink]] = defaultdict(list)
        for draft_link in draft_links:
            first, second = sorted((draft_link.source, draft_link.target), key=ids.__getitem__)
            between[first, second].append(draft_link)
        self._ids, self._nodes, made = ids, nodes, dict[tuple[str, str], list[Entry]]()
        least = len(between)
        # In the order of the ids, so that the order of the rows does not decide who gets a name that two would have.
        for first, second in sorted(between, key=lambda pair: (ids[pair[0]], ids[pair[1]])):
            made[first, second] = self._between(first, second, between[first, second], usual_cost)
            if (least := least + len(made[first, second]) - 1) > MAX_LINKS:
                raise InputError(f"with its one-way and parallel links, the file has {TOO_MANY_LINKS}")
        self.links = [link for pair in between for link in made[pair]]

    def tell(self, report: Report) -> None:
        """Report which links were merged, kept apart, or joined from two directions."""
        counts = self._counts
        if counts["merged"]:
            report(
                f"Merged {counted(counts['merged'], 'parallel link')} into others of the same delay, price and risks: "
                "a bundle's bandwidths add up. If they take different routes, give each its own risk."
            )
        if counts["degraded"]:
            report(f"Lowered the bandwidth of {counted(counts['degraded'], 'bundle')} by the members that are down.")
        if self.waypoints:
            report(
                f"Kept {counted(len(self.waypoints), 'parallel link')} apart, for another delay, price or risk. Each "
                f"passes a waypoint, which is no site: {some(node['id'] for node in self.waypoints)}."
            )
        if counts["joined"]:
            report(f"Joined equal directions into {counted(counts['joined'], 'two-way link')}.")
        if counts["one-way"]:
            report(f"Kept {counted(counts['one-way'], 'link')} one-way, as the source has no equal link back.")

    def _between(self, first: str, second: str, draft_links: list[DraftLink], usual_cost: float) -> list[Entry]:
        """The snapshot's links for all that the file has between two nodes. Only the quickest needs no waypoint."""
        start, end = self._ids[first], self._ids[second]
        if len(draft_links) == 1:
            [only] = draft_links
            self._counts["one-way"] += bool(only.directed)
            ends = self._ids[only.source], self._ids[only.target]
            return self._labelled([_link(ends, only, only.bandwidth_gbps, only.up, bool(only.directed))], draft_links)
        parallel, stem, links = physical_links(first, draft_links, usual_cost), _stem(start, end), list[Entry]()
        for number, physical in enumerate(parallel, start=1):
            name, members = (
                f"{stem}~{number}",
                [draft_link for bundle in physical.bundles for draft_link in bundle.members],
            )
            self._count(physical)
            if number == 1:
                own = list(
                    _directions(physical, start, end, name if len(parallel) > 1 or _is_bundle(physical) else None)
                )
                if draft_links[0].source != first:
                    own = [link | {"source": end, "target": start} for link in own] if physical.is_duplex else own[::-1]
            else:
                name = self._add_waypoint(name, _beside(self._nodes[first], self._nodes[second], number))
                own = [*_directions(physical, start, name, name), _second_half(physical, name, end)]
            links += self._labelled(own, members)
        return links

    def _labelled(self, links: list[Entry], draft_links: list[DraftLink]) -> list[Entry]:
        """Add each sender's adjacency SID to the links.

        Labels that differ between a bundle's members are left out, since each would send all its traffic down one
        member.
        """
        given: dict[str, set[int]] = defaultdict(set)
        for draft_link in draft_links:
            for key, sid in zip((draft_link.source, draft_link.target), draft_link.adjacency_sids, strict=True):
                if sid:
                    given[self._ids[key]].add(sid)
        for link in links if given else ():
            senders = [link["source"]] if link.get("directed") else [link["source"], link["target"]]
            if sids := {node: min(given[node]) for node in senders if len(given[node]) == 1}:
                link["adjacency_sids"] = sids
        return links

    def _count(self, physical: PhysicalLink) -> None:
        self._counts["merged"] += max(len(bundle.members) for bundle in physical.bundles) - 1
        self._counts["degraded"] += any(own.up and not all(link.up for link in own.members) for own in physical.bundles)
        if physical.is_duplex:
            self._counts["joined"] += any(link.directed for link in physical.bundles[0].members)
        else:
            self._counts["one-way"] += len(physical.bundles)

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


def _is_bundle(physical: PhysicalLink) -> bool:
    return any(len(bundle.members) > 1 for bundle in physical.bundles)


def _directions(physical: PhysicalLink, start: str, end: str, name: str | None) -> Iterator[Entry]:
    """One two-way link, or a link for each direction. If a `name` is given, each lists its members."""
    is_duplex, risks = physical.is_duplex, sorted({risk for bundle in physical.bundles for risk in bundle.traits.risks})
    if len(risks) > MAX_SHARED_RISKS:
        where = physical.bundles[0].members[0].where
        raise InputError(
            f"{where}: with the way back, has more risks than the limit of {MAX_SHARED_RISKS}. Keep fewer."
        )
    for bundle, ends in (physical.forth, (start, end)), (None if is_duplex else physical.back, (end, start)):
        if bundle:
            priced = max(bundle.members, key=lambda draft_link: draft_link.unit_cost is not None)
            link = _link(ends, priced, bundle.bandwidth_gbps, bundle.up, not is_duplex)
            yield link | ({"risks": risks} if risks else {}) | ({"members": _members(bundle, name)} if name else {})


def _link(
    ends: tuple[str, str], draft_link: DraftLink, bandwidth_gbps: float | None, up: bool, directed: bool
) -> Entry:
    optional = {"delay_ms": draft_link.delay_ms, "directed": directed, "risks": list(draft_link.risks)}
    link = {"source": ends[0], "target": ends[1], "bandwidth_gbps": bandwidth_gbps}
    link |= {} if draft_link.unit_cost is None else {"unit_cost": draft_link.unit_cost}
    return link | {field: value for field, value in optional.items() if value} | ({} if up else {"up": False})


def _second_half(physical: PhysicalLink, waypoint: str, end: str) -> Entry:
    """The link from a waypoint on to the real end. It has no delay, price or shared risk: the first half has those."""
    whole_gbps = max(
        sum(draft_link.bandwidth_gbps or 0.0 for draft_link in bundle.members) for bundle in physical.bundles
    )
    source, target = (waypoint, end) if physical.forth else (end, waypoint)
    link = {"source": source, "target": target, "bandwidth_gbps": min(tidy(_WIDENING * whole_gbps), MAX_NUMBER)}
    return link | {"unit_cost": 0.0} | ({} if physical.forth and physical.back else {"directed": True})


def _members(bundle: Bundle, name: str) -> list[Entry]:
    """A bundle's members. They have the file's names if those tell them apart, and are otherwise numbered."""
    links = bundle.members
    if len(links) > MAX_MEMBERS:
        ends = f"{quote(links[0].source)} and {quote(links[0].target)}"
        raise InputError(f"{links[0].where}: more than the limit of {MAX_MEMBERS:,} links join {ends}. Add them up.")
    names = [link.name for link in links]
    if len(set(names) - {""}) < len(links):
        names = [f"{name}.{number}" for number in range(1, len(links) + 1)] if len(links) > 1 else [name]
    return [
        {"id": own, "bandwidth_gbps": link.bandwidth_gbps} | ({} if link.up else {"up": False})
        for own, link in zip(names, links, strict=True)
    ]


def _stem(start: str, end: str) -> str:
    """The start of the ids of the waypoints between two nodes. Long ids are cut, and a digest keeps them apart."""
    stem = f"{start}~{end}"
    if len(stem) <= _LONGEST_STEM:
        return stem
    digest, room = blake2b(stem.encode(), digest_size=_DIGEST_BYTES).hexdigest(), _LONGEST_STEM // 2 - _DIGEST_BYTES - 1
    return f"{start[:room]}~{end[:room]}~{digest}"


def _beside(start: DraftNode, end: DraftNode, number: int) -> Position | None:
    """Where to draw a waypoint: halfway between the ends, and on alternate sides, so that a map shows each link."""
    if not (start.position and end.position):
        return None
    north, east = end.position[0] - start.position[0], _wrapped(end.position[1] - start.position[1])
    latitude, longitude = start.position[0] + north / 2, start.position[1] + east / 2
    aside, narrowing = _SIDESTEP * (number // 2) * (-1) ** number, max(math.cos(math.radians(latitude)), 0.01)
    latitude, longitude = latitude + aside * east * narrowing, longitude - aside * north / narrowing
    return round(max(-90.0, min(90.0, latitude)), 6), round(_wrapped(longitude), 6)


def _wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180
