"""Works out from the links query's series which links are up, and what bandwidth each bundle has left.

A link is down if either of its ends says so. Where links are bundled or parallel:

- A series that names a member sets that member's state. The link has the bandwidth of the members that are up.
- Several series that name no member of a bundle take down as many members as say so, at the end that reports most. The
  widest members are taken to be the ones.
- A single such series speaks for the whole bundle. If it says down there is a warning, because `min by (a, b)` gives
  that for one dead member.
- Series that name none of several parallel links are skipped, unless only one link is left for them to mean, or there
  is one for each circuit and all agree.
- A series that has a waypoint for one end is about that half of the link.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from app.formats.units import tidy
from solver.model.errors import quote
from solver.model.parallels import Hop, link_directions_between
from solver.model.snapshot import Link, Member, Snapshot

_MAX_WARNINGS = 10


class LinkSeries(NamedTuple):
    """What one series says: that a link, or one member of it, is up or down."""

    labels: Mapping[str, str]
    hop: Hop
    member: str
    """The member's id, or empty if the series names none."""
    up: bool


class LinkStates:
    """Finds the link that each series is about. `skip` is called with those that fit no link, or several."""

    def __init__(self, snapshot: Snapshot, skip: Callable[[Mapping[str, str], str], None]) -> None:
        self._directions, self._waypoints, self._skip = link_directions_between(snapshot), snapshot.waypoints(), skip
        self._links: dict[Hop, Link] = {}
        self._named: dict[Hop, dict[str, bool]] = defaultdict(dict)
        """By a link's ends, whether each member is up."""
        self._unnamed: dict[Hop, list[list[bool]]] = defaultdict(list)
        """By a link's ends: for each end that reports, the states in its series that name no member."""
        self.warnings: list[str] = []

    def changes(self, readings: Iterable[LinkSeries]) -> list[dict[str, Any]]:
        """The `links` of a change to the snapshot: an entry for each link that has a series."""
        by_hop: dict[Hop, list[LinkSeries]] = defaultdict(list)
        for reading in readings:
            by_hop[reading.hop].append(reading)
        rest = {hop: list(self._take_named(hop, own)) for hop, own in by_hop.items()}
        # A series that has a waypoint for an end leaves one link fewer for the others to mean.
        halves = (
            direction
            for hop in rest
            if self._waypoints.intersection(hop)
            for direction in self._directions.get(hop, ())
        )
        placed = {*self._named, *(_ends(direction.carrier) for direction in halves)}
        for hop, own in rest.items():
            if own:
                self._take_unnamed(hop, own, placed)
        return [{"source": ends[0], "target": ends[1]} | self._state(ends) for ends in sorted(self._links)]

    def _take_named(self, hop: Hop, readings: list[LinkSeries]) -> Iterator[LinkSeries]:
        """Record the series that name a member between these two nodes, and yield the others."""
        owners: dict[str, list[tuple[Link, Member]]] = defaultdict(list)
        for direction in self._directions.get(hop, ()):
            for member in direction.carrier.members or ():
                owners[member.id].append((direction.carrier, member))
        for reading in readings:
            if len(found := owners.get(reading.member, [])) == 1:
                [(link, member)] = found
                states = self._named[self._note(link)]
                states[member.id] = states.get(member.id, True) and reading.up
            else:
                yield reading

    def _take_unnamed(self, hop: Hop, readings: list[LinkSeries], placed: set[Hop]) -> None:
        """Record series that name no member, if it is clear which of the links not yet `placed` they mean."""
        directions, states = self._directions.get(hop, []), [reading.up for reading in readings]
        if len(directions) == 1:
            links = [] if _ends(directions[0].carrier) in self._named else [directions[0].carrier]
        else:
            links = [direction.carrier for direction in directions if placed.isdisjoint(map(_ends, direction.links))]
        circuits, agree = sum(len(link.members or [link]) for link in links), len(set(states)) == 1
        if len(links) == 1 and (len(directions) == 1 or len(states) <= circuits or agree):
            self._unnamed[self._note(links[0])].append(states)
        elif links and agree and len(states) >= circuits:
            self._warn(links[0], 'has a parallel one, and no series says which it is. Name them in "member_label".')
            for link in links:
                self._unnamed[self._note(link)].append(states)
        else:
            reason = self._why_not(hop, links)
            for reading in readings:
                self._skip(reading.labels, reason)

    def _why_not(self, hop: Hop, links: list[Link]) -> str:
        between = f"from {quote(hop[0])} to {quote(hop[1])}"
        if hop not in self._directions:
            return f"there is no link {between}."
        if not links:
            return f'it names none of the members {between}, as other series do. Give its id under "rename".'
        example = next((f", as {quote(link.members[0].id)}" for link in links if link.members), "")
        return f'parallel links run {between}, and it does not say which it is. Name it in "member_label"{example}.'

    def _note(self, link: Link) -> Hop:
        self._links[_ends(link)] = link
        return _ends(link)

    def _state(self, ends: Hop) -> dict[str, Any]:
        link, reports = self._links[ends], self._unnamed.get(ends, [])
        members = link.members or []
        if ends in self._named:
            return _with_members(link, [self._named[ends].get(member.id, member.up) for member in members])
        if len(members) < 2:
            if any(len(set(states)) > 1 for states in reports):
                self._warn(
                    link, 'is down, though only some of its series say so. If it is a bundle, list its "members".'
                )
            up = all(map(all, reports))
            return _with_members(link, [up]) if members else {"up": up}
        if not all(map(any, reports)):
            if max(map(len, reports)) == 1:
                self._warn(link, "is a bundle, and its one series takes it all down. Give a series for each member.")
            return {"up": False}
        return _with_members(link, _likeliest(members, reports))

    def _warn(self, link: Link, text: str) -> None:
        if len(self.warnings) < _MAX_WARNINGS:
            self.warnings.append(f"The link from {quote(link.source)} to {quote(link.target)} {text}")


def _ends(link: Link) -> Hop:
    return link.source, link.target


def _likeliest(members: list[Member], reports: list[list[bool]]) -> list[bool]:
    """Guess which members of a working bundle are up, from series that name none. The widest are taken as down."""
    count, known = len(members), sum(not member.up for member in members)
    # Replicas of a server repeat each series.
    dead = max(math.ceil(states.count(False) * min(count, len(states)) / len(states)) for states in reports)
    if known < count:  # A member with no series keeps its state.
        dead = max(dead, min(known, count - max(map(sum, reports))))
    order = sorted(range(count), key=lambda index: (members[index].up or dead != known, -members[index].bandwidth_gbps))
    down = set(order[: min(dead, count - 1)])
    return [index not in down for index in range(count)]


def _with_members(link: Link, states: list[bool]) -> dict[str, Any]:
    """The change that gives a link's members these states.

    It sets the bandwidth only when a member's state changes, so a bandwidth from other telemetry holds until then.
    """
    members = link.members or []
    if states == [member.up for member in members]:
        return {"up": any(states)}
    pairs = list(zip(members, states, strict=True))
    change = {"up": any(states), "members": [member.to_dict() | {"up": up} for member, up in pairs]}
    if len(members) == 1:
        return change
    return change | {"bandwidth_gbps": tidy(sum(own.bandwidth_gbps for own, up in pairs if up or not any(states)))}
