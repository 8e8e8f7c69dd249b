"""Finds the parallel links between two real nodes.

A path is a list of nodes, so all but one such link pass a waypoint.
"""

from collections import defaultdict
from typing import NamedTuple

from solver.model.snapshot import Link, Snapshot

Hop = tuple[str, str]


class LinkDirection(NamedTuple):
    """One direction of a real link."""

    links: tuple[Link, ...]
    """The link itself, or its halves before and after its waypoint."""
    waypoint: str | None = None

    @property
    def carrier(self) -> Link:
        """The half that stands for the real link: the one with members, or else the narrower."""
        return min(self.links, key=lambda link: (not link.members, link.bandwidth_gbps, link.source, link.target))


def link_directions_between(snapshot: Snapshot) -> dict[Hop, list[LinkDirection]]:
    """Returns, for each pair of neighbours (from, to), the real links that lead from one to the other.

    A link through a waypoint is listed under the real nodes at its ends. Each half is also listed under its own ends.
    """
    waypoints = snapshot.waypoints()
    links: dict[Hop, list[LinkDirection]] = defaultdict(list)
    into: dict[str, dict[str, Link]] = defaultdict(dict)
    out_of: dict[str, dict[str, Link]] = defaultdict(dict)
    for link in snapshot.links:
        for start, end in link.directions:
            links[start, end].append(LinkDirection((link,)))
            if end in waypoints:
                into[end][start] = link
            if start in waypoints:
                out_of[start][end] = link
    for waypoint in sorted(waypoints):
        if len(ends := into[waypoint].keys() | out_of[waypoint].keys()) == 2:
            for start, end in sorted(ends), sorted(ends, reverse=True):
                if start in into[waypoint] and end in out_of[waypoint]:
                    links[start, end].append(LinkDirection((into[waypoint][start], out_of[waypoint][end]), waypoint))
    return dict(links)
