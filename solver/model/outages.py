"""What is down in a snapshot, and which of a plan's paths that cuts."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from solver.model.plan import Failure, Flow, Plan
from solver.model.snapshot import Snapshot

Element = str | tuple[str, str]
"""What can be down: a node, as its id, or a link, as its sorted ends."""


def link_between(one: str, other: str) -> tuple[str, str]:
    """Returns a link's two ends in sorted order, which names the link whatever its direction."""
    return (one, other) if one < other else (other, one)


def as_failure(element: Element) -> Failure:
    """Returns a node or a link in the form in which a plan names its failure."""
    return Failure(node=element) if isinstance(element, str) else Failure(link=list(element))


def in_order(element: Element) -> tuple[int, Sequence[str]]:
    """A sort key for nodes and links, which puts the nodes first."""
    return (0, [element]) if isinstance(element, str) else (1, list(element))


def asks_for_cover(flow: Flow) -> bool:
    """Whether a flow is protected, and some failure could cut it."""
    return bool(flow.exposed_to) or any(piece.backups for piece in flow.pieces)


def is_protected(plan: Plan) -> bool:
    """True if the plan has a protected flow that some failure could cut."""
    return any(map(asks_for_cover, plan.flows))


def planned_outages(plan: Plan) -> set[Element]:
    """Returns the nodes and links that the plan's calendar events take out of service.

    Unlike what has failed, they still work while they are drained.
    """
    downs = (down for event in plan.events or () for down in event.down or ())
    return {link_between(*down.link) if down.link else down.node or "" for down in downs}


class Outages:
    """The nodes and link directions that are down in a snapshot, except for those in `besides`."""

    def __init__(self, snapshot: Snapshot, besides: Collection[Element] = ()) -> None:
        self.nodes = {node.id for node in snapshot.nodes if not node.up and node.id not in besides}
        hops = (ends for link in snapshot.links if not link.up for ends in link.directions)
        self._hops = {ends for ends in hops if link_between(*ends) not in besides}
        self._downlink = {kind.id for kind in snapshot.traffic_types if kind.direction == "downlink"}

    @property
    def elements(self) -> set[Element]:
        """The nodes and links that are down, with both directions of a link counted as one."""
        return {*self.nodes, *(link_between(*hop) for hop in self._hops)}

    def include(self, other: "Outages") -> bool:
        """True if all that is down in `other` is down here too."""
        return self.nodes >= other.nodes and self._hops >= other._hops

    def cut(self, kind: str, path: Sequence[str]) -> bool:
        """Whether a path of this traffic type is cut, or its ingress is down."""
        hops = pairwise(path[::-1] if kind in self._downlink else path)
        return not (self.nodes.isdisjoint(path) and self._hops.isdisjoint(hops))

    def cut_any_path(self, plan: Plan) -> bool:
        """True if these outages cut any of a plan's paths or backups."""
        return bool(self.nodes or self._hops) and any(
            self.cut(flow.traffic_type, route.path)
            for flow in plan.flows
            for piece in flow.pieces
            for route in (piece, *(piece.backups or ()))
        )
