"""Finds the detour that a cure would open: over existing links, over a new link, or to a new site."""

from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from solver.diagnosis.exposure.room import FlowCut
from solver.diagnosis.exposure.search import INTACT, BackupSearch
from solver.diagnosis.remedies import rounded_up
from solver.model.plan import ExposureReason
from solver.problem.network import Path


class NewLink(NamedTuple):
    """A link that a cure would add, from the flow's ingress to the node `to`."""

    to: int
    bandwidth: float
    delay: float


class PossibleDetour(NamedTuple):
    """A route round a failure that a flow could take once a cure has supplied what it lacks."""

    host: int
    path: Path
    """The path to the host from the ingress, or from the far end of the new link if there is one."""
    new_link: NewLink | None = None

    def cut_by(self, search: BackupSearch) -> set[int]:
        """The failures that would cut this detour too."""
        failures = search.network.failures
        return set(chain(failures.of_node[self.host], *(failures.of_arc[arc] for arc in self.path)))


@dataclass
class ExposureGroup:
    """The failures that one flow is exposed to for one reason, and that one detour avoids."""

    reason: ExposureReason
    is_proven: bool
    detour: PossibleDetour | None = None
    cuts: list[FlowCut] = field(default_factory=list)


def over_new_link(
    search: BackupSearch, cut: FlowCut, own: Path, linked: set[int], waypoints: set[int]
) -> PossibleDetour | None:
    """Finds a detour over a new link from the ingress to a node past the failure, or None if there is no such node.

    That node is on the flow's `own` path or, if its host is gone, on the path to the next host. The link is as wide as
    the flow's first link, and as long as the links that it bypasses. It cannot lead to a waypoint, or to a node to
    which the ingress is `linked` already.

    The link's far end and its delay are only a suggestion, since the snapshot does not say where fibre can be laid.
    """
    network, taken = search.network, search.taken_by(cut.failure)
    paths = chain([own], (route.path for route in search.to_hosts(cut.flow, INTACT)))
    width = max(search.bandwidth[own[0]], 2 * float(network.rate[cut.flow]))

    def link(to: int, passed: Path) -> NewLink:
        delay_ms = rounded_up(sum(search.delay[arc] for arc in passed) * network.time_unit)
        return NewLink(to, rounded_up(width * network.rate_unit) / network.rate_unit, delay_ms / network.time_unit)

    for path in paths:
        nodes = network.nodes_on(cut.flow, path)
        past = max((place for place, arc in enumerate(path, 1) if arc in taken.arcs), default=len(nodes))
        for place in range(past, len(nodes)):
            if not any(nodes[place] in barred for barred in (taken.nodes, linked, waypoints)):
                return PossibleDetour(nodes[-1], path[place:], link(nodes[place], path[:place]))
    others = sorted(set(search.hosts_left(cut.flow, cut.failure)) - linked)
    return PossibleDetour(host := max(others, key=search.top.__getitem__), (), link(host, own)) if others else None


def to_new_site(search: BackupSearch, cut: FlowCut, own: Path, waypoints: set[int]) -> PossibleDetour:
    """The detour to a new site, at the last real node of the flow's `own` path before the failure."""
    arcs = search.taken_by(cut.failure).arcs
    path = own[: next(place for place, arc in enumerate(own) if arc in arcs)]
    while search.network.host_of(cut.flow, path) in waypoints:
        path = path[:-1]
    return PossibleDetour(search.network.host_of(cut.flow, path), path)
