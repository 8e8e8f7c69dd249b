"""The way round that a cure would open: over the links that there are, over a new one, or to a new site."""

from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from solver.diagnosis.exposure.room import Cut
from solver.diagnosis.exposure.ways import INTACT, BackupSearch
from solver.diagnosis.remedies import rounded_up
from solver.model.plan import ExposureReason
from solver.problem.network import Path


class NewLink(NamedTuple):
    """From the ingress."""

    to: int
    bandwidth: float
    delay: float


class PossibleDetour(NamedTuple):
    host: int
    path: Path
    """From the ingress, or from the far end of the new link."""
    new_link: NewLink | None = None

    def cut_by(self, ways: BackupSearch) -> set[int]:
        failures = ways.network.failures
        return set(chain(failures.of_node[self.host], *(failures.of_arc[arc] for arc in self.path)))


@dataclass
class Finding:
    """The failures that one flow is exposed to for one reason, and that one detour avoids."""

    reason: ExposureReason
    is_proven: bool
    detour: PossibleDetour | None = None
    cuts: list[Cut] = field(default_factory=list)


def over_new_link(
    ways: BackupSearch, cut: Cut, own: Path, linked: set[int], waypoints: set[int]
) -> PossibleDetour | None:
    """Past the failure to the flow's own path or, if its host is gone, to the path to the next host.

    The link is as wide as the flow's first, and as long as what it passes by. The ingress is `linked` to some nodes
    already, and can have no second link to those, or to a waypoint.
    """
    network, taken = ways.network, ways.taken_by(cut.failure)
    paths = chain([own], (way.path for way in ways.to_hosts(cut.flow, INTACT)))
    width = max(ways.bandwidth[own[0]], 2 * float(network.rate[cut.flow]))

    def link(to: int, passed: Path) -> NewLink:
        delay_ms = rounded_up(sum(ways.delay[arc] for arc in passed) * network.time_unit)
        return NewLink(to, rounded_up(width * network.rate_unit) / network.rate_unit, delay_ms / network.time_unit)

    for path in paths:
        nodes = network.nodes_on(cut.flow, path)
        past = max((place for place, arc in enumerate(path, 1) if arc in taken.arcs), default=len(nodes))
        for place in range(past, len(nodes)):
            if not any(nodes[place] in barred for barred in (taken.nodes, linked, waypoints)):
                return PossibleDetour(nodes[-1], path[place:], link(nodes[place], path[:place]))
    others = sorted(set(ways.hosts_left(cut.flow, cut.failure)) - linked)
    return PossibleDetour(host := max(others, key=ways.top.__getitem__), (), link(host, own)) if others else None


def to_new_site(ways: BackupSearch, cut: Cut, own: Path, waypoints: set[int]) -> PossibleDetour:
    """The last real node of the flow's own path before the failure."""
    arcs = ways.taken_by(cut.failure).arcs
    path = own[: next(place for place, arc in enumerate(own) if arc in arcs)]
    while ways.network.host_of(cut.flow, path) in waypoints:
        path = path[:-1]
    return PossibleDetour(ways.network.host_of(cut.flow, path), path)
