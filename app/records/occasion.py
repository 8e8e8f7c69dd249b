"""What led to a version: the post, and what had changed since the plan before was last checked."""

from collections.abc import Callable, Iterable
from typing import Literal, Self

from pydantic import BaseModel, Field

from solver.model.outages import Element, Outages, as_failure, in_order, planned_outages
from solver.model.plan import Failure, Plan
from solver.model.snapshot import Snapshot

MAX_LISTED = 20

Aspect = Literal["failure", "repair", "topology", "traffic", "peaks", "rules", "prices", "options", "events"]


class Occasion(BaseModel):
    """What led to a new version of the plan: what was posted, and what had changed."""

    posted: Literal["snapshot", "telemetry", "calendar"] = Field(description="What its job was queued for")
    failover: bool = Field(default=False, description="True: these are the backups, published before any search")
    changed: list[Aspect] = Field(
        default_factory=list,
        description="What differs from when the version before was last checked. Empty for a first plan, and where "
        "the planner has only gone on from that version",
    )
    down: list[Failure] = Field(default_factory=list, description=f"The first {MAX_LISTED} that have failed since")
    up: list[Failure] = Field(default_factory=list, description=f"The first {MAX_LISTED} that are back since")

    def between(self, earlier: Snapshot, before: Plan, later: Snapshot, after: Plan) -> Self:
        """Return a copy that also says what differs between two snapshots, and between the events of their plans.

        An outage that the calendar planned does not count as a failure.
        """
        was, now = Outages(earlier).elements, Outages(later).elements
        failed, back = now - was - planned_outages(after), was - now - planned_outages(before)
        differs = {"failure": bool(failed), "repair": bool(back), "events": before.events != after.events}
        differs |= {aspect: view(earlier) != view(later) for aspect, view in _VIEWS.items()}
        changed = [*(aspect for aspect, so in differs.items() if so), *self.changed]
        return self.model_copy(update={"changed": changed, "down": _listed(failed), "up": _listed(back)})


def _listed(elements: Iterable[Element]) -> list[Failure]:
    return [as_failure(element) for element in sorted(elements, key=in_order)[:MAX_LISTED]]


def _topology(snapshot: Snapshot) -> object:
    links = {ends: (link.bandwidth_gbps, link.delay_ms) for link in snapshot.links for ends in link.directions}
    risks: dict[Element, set[str]] = {node.id: set(node.risks) for node in snapshot.nodes if node.risks}
    risks |= {ends: set(link.risks) for link in snapshot.links if link.risks for ends in link.directions}
    return snapshot.node_ids(), links, risks, {ingress.node: ingress.capacity_gbps for ingress in snapshot.ingresses}


def _traffic(snapshot: Snapshot) -> object:
    return snapshot.flow_rates() | snapshot.lost_rates()


def _peaks(snapshot: Snapshot) -> object:
    peaks = {ingress.node: (ingress.peak_gbps or {}, ingress.radio_peak_gbps or {}) for ingress in snapshot.ingresses}
    return {node: own for node, own in peaks.items() if any(own)}


def _rules(snapshot: Snapshot) -> object:
    return (
        {kind.id: kind.model_dump(exclude={"snssai"}) for kind in snapshot.traffic_types},
        {(pin.ingress, pin.traffic_type): set(pin.nodes) for pin in snapshot.pins},
        {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None},
        {node.id for node in snapshot.nodes if not node.transit},
        (snapshot.compute.levels_gbps, snapshot.compute.budget_gbps),
        (snapshot.max_utilisation, snapshot.message_size_mbit),
    )


def _prices(snapshot: Snapshot) -> object:
    nodes = {node.id: own for node in snapshot.nodes if (own := (node.unit_cost, node.fixed_cost)) != (None, None)}
    links = {ends: link.unit_cost for link in snapshot.links if link.unit_cost for ends in link.directions}
    return nodes, links, snapshot.compute.unit_cost, snapshot.compute.fixed_cost, snapshot.cost_weight


_VIEWS: dict[Aspect, Callable[[Snapshot], object]] = {
    "topology": _topology,
    "traffic": _traffic,
    "peaks": _peaks,
    "rules": _rules,
    "prices": _prices,
}
"""For each aspect, a function that extracts it from a snapshot, so that two snapshots can be compared in it."""
