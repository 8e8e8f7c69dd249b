"""The plan that a solve returns: levels, slices, pieces and paths, with the figures that follow from them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from solver.model.fields import Id, Instant, optional, with_choices
from solver.model.options import Rung
from solver.model.snapshot import Direction, Units

Status = Literal["optimal", "feasible", "partial", "infeasible", "unknown"]
DropSource = Literal["verifier", "scip", "clarabel", "highs"]
StoppedBy = Literal["gap", "stall", "cancel", "time_limit"]
Obstacle = Literal["rule", "sla", "full", "links", "cost", "latency"]
Reason = Literal[
    "unreachable",
    "pins",
    "radio_capacity",
    "compute_capacity",
    "compute_budget",
    "link_capacity",
    "latency",
    "not_found",
]
ExposureReason = Literal[
    "unreachable",
    "single_host",
    "pins",
    "latency",
    "link_capacity",
    "compute_capacity",
    "compute_budget",
    "time_limit",
    "not_found",
]
IN_FULL = 0.999
"""A peak counts as reserved in full from this share on, since rounding may take the rest."""


class Output(BaseModel):
    """The base of every part of an answer.

    Unknown fields are ignored, so that a plan as the service serves it can be read back.
    """

    model_config = ConfigDict(allow_inf_nan=False)


class Backup(Output):
    """Where a piece goes when a failure cuts its path."""

    node: Id = Field(description="The host that takes over")
    path: list[Id] = Field(description="The nodes from the ingress to that host")


class Failure(Output):
    """The loss of one node, link or shared risk. It has one of these fields."""

    node: Annotated[Id | None, optional("The node that fails")] = None
    link: Annotated[list[Id] | None, optional("The ends of the link that fails", min_length=2, max_length=2)] = None
    risk: Annotated[Id | None, optional("The shared risk that fails")] = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if [self.node, self.link, self.risk].count(None) != 2:
            raise ValueError('give one of "node", "link" and "risk"')
        return self


class Cure(Output):
    """A change that would let a plan cover a flow. Unlike a fix, it is worked out from the plan, not solved.

    It has no `change` if there is nothing to change, or if that would have to repeat over 100 pins or hosts.
    """

    description: str = Field(description="The cure in words")
    change: Annotated[dict[str, Any] | None, optional("The cure as a what-if")] = None


class Exposure(Output):
    """Why a flow is exposed to some of its failures.

    If `compute_budget` is unavoidable, the budget allows a host but no standby. Every plan is then exposed to the
    failure of its own host, whichever that is.
    """

    failures: list[Failure] = Field(description="The failures that have this cause")
    unavoidable: bool = Field(
        description="Whether it is proven that every plan is exposed like this. False proves nothing"
    )
    reason: ExposureReason = Field(description="The proven cause, or else the obstacle that this plan met")
    message: str = Field(description="The cause in words")
    cures: list[Cure] = Field(description="Alternative remedies, which have not been solved")


class Piece(Output):
    """The share of a flow that one node processes, and its path there."""

    node: Id = Field(description="The piece's host")
    share: float = Field(description="Its share of the flow, from 0 to 1")
    compute_gbps: float = Field(description="Its compute slice, or its part of its pool")
    path: list[Id] = Field(description="The nodes from the ingress to the host, also for downlink")
    link_latency_ms: Annotated[float | None, optional("Its latency on that path")] = None
    hop_latency_ms: Annotated[list[float] | None, optional("Its latency on each link")] = None
    processing_latency_ms: Annotated[float | None, optional("Its latency on the host")] = None
    backups: Annotated[
        list[Backup] | None, optional("After a failure, it takes the first of these that avoids the failure")
    ] = None


class CheaperHost(Output):
    """A node where a flow's compute and transit would cost less for each Gb/s, and what keeps it from there."""

    node: Id = Field(description="The cheaper node")
    kept_by: Obstacle = Field(
        description=with_choices(
            "What keeps the flow from it",
            rule="a pin, or the type's `hosts`",
            sla="the node is too far away",
            full="the node has no room within the budget",
            links="no route there has room",
            cost="more capacity there costs more than it saves",
            latency="the added latency outweighs the saving",
        )
    )


class Latencies(Output):
    """A flow's latency and its parts."""

    latency_ms: float = Field(description="The mean latency, or the type's percentile")
    fixed_latency_ms: Annotated[float | None, optional("The part that no capacity can shorten")] = None
    radio_latency_ms: Annotated[float | None, optional("The part in the radio slice")] = None
    link_latency_ms: Annotated[float | None, optional("The part on the slowest piece's path")] = None
    processing_latency_ms: Annotated[float | None, optional("The part on the slowest piece's host")] = None


class _FlowKey(Output):
    """Some traffic of one flow."""

    ingress: Id = Field(description="The flow's ingress")
    traffic_type: Id = Field(description="The flow's type")
    rate_gbps: float = Field(description="The rate of this traffic")


class Flow(Latencies, _FlowKey):
    """One traffic type entering at one ingress, at the rate that the plan serves."""

    slice_gbps: float = Field(description="The flow's radio slice")
    reserved_gbps: Annotated[
        float | None, optional("The rate up to which its SLA holds, with all flows at theirs. If absent, `rate_gbps`")
    ] = None
    peak_gbps: Annotated[
        float | None,
        optional("Its peak, given or forecast. A flow that has only a peak is listed too, with a rate of 0"),
    ] = None
    pieces: list[Piece] = Field(description="Where it is processed. No two pieces have the same host")
    exposed_to: Annotated[
        list[Failure] | None, optional("If it is protected, each failure that cuts a piece and all its backups")
    ] = None
    exposure: Annotated[list[Exposure] | None, optional("Those failures by cause, except in a failover")] = None
    packet_latency_ms: Annotated[
        float | None, optional("Its estimated latency on routers with the plan's queues, if that is above its SLA")
    ] = None
    cheaper_hosts: Annotated[
        list[CheaperHost] | None, optional("For each obstacle, the cheapest node that it keeps the flow from")
    ] = None

    @property
    def is_unavoidably_exposed(self) -> bool:
        """True if the flow is exposed to some failures, and it is proven that no plan covers any of them."""
        return bool(self.exposure) and all(each.unavoidable for each in self.exposure or ())


class Unserved(_FlowKey):
    """The part of a flow that a partial plan turns away."""


class Lost(_FlowKey):
    """A flow whose ingress is down."""


class _TypeKey(Output):
    """A traffic type, with those of its settings that a reader of the plan needs."""

    id: Id = Field(description="The type's id")
    max_latency_ms: float = Field(description="Its SLA")
    percentile: Annotated[float | None, optional("The percentile of its SLA")] = None
    direction: Annotated[Direction | None, optional("Present for a downlink type")] = None
    protected: Annotated[bool | None, optional("Present for a protected type")] = None
    queue: Annotated[int | None, optional("Its queue on links")] = None
    dscp: Annotated[int | None, optional("The DSCP that marks its packets")] = None


class TypeLatency(Latencies, _TypeKey):
    """A traffic type's slowest flow, against its SLA."""

    late_flows: Annotated[int | None, optional("How many of its flows have a `packet_latency_ms`")] = None


class Pool(Output):
    """The one compute queue that all pieces of a pooled type share on a node."""

    traffic_type: Id = Field(description="The pool's type")
    compute_gbps: float = Field(description="The pool's capacity")


class ActiveNode(Output):
    """A node that is on."""

    id: Id = Field(description="The node's id")
    capacity_gbps: float = Field(description="Its level")
    load_gbps: Annotated[float | None, optional("The compute that its traffic takes")] = None
    utilisation: Annotated[float | None, optional("Load divided by level")] = None
    cost: Annotated[float | None, optional("What it costs at this level")] = None
    raised_at: Annotated[
        Instant | None, optional("When it was last switched on or raised, if `hold_seconds` is set")
    ] = None
    pools: Annotated[list[Pool] | None, optional("A pool for each pooled type that it processes")] = None


class LinkLoad(Output):
    """One direction of a link that carries traffic."""

    source: Id = Field(description="The sending node")
    target: Id = Field(description="The receiving node")
    load_gbps: float = Field(description="The traffic carried")
    utilisation: float = Field(description="Load divided by bandwidth")
    cost: Annotated[float | None, optional("What that load costs")] = None
    needs_queues: Annotated[bool | None, optional("Whether one queue for all types would break an SLA")] = None


class Drop(Output):
    """Something that a stage had to throw away. The plan is valid all the same, but a better one may be lost."""

    source: DropSource = Field(description="What rejected the result, or failed")
    message: str = Field(description="What happened")


class Stage(Output):
    """A stage of the solve, as it ended."""

    name: str = Field(description="The stage's name")
    objective: Annotated[float | None, optional("The best objective at its end")] = None
    lower_bound: Annotated[float | None, optional("The best bound at its end")] = None
    seconds: float = Field(description="When it ended")
    dropped: list[Drop] = Field(
        default_factory=list,
        exclude_if=lambda drops: not drops,
        description="Results that it had to throw away. The plan is still valid",
    )


class WeightRange(Output):
    """The paper's range for the cost weight: latency decides at or below `low`, and cost at or above `high`.

    `low` is the least possible latency over the highest possible cost. `high` is the sum of the SLAs over the least
    possible cost.
    """

    low: float = Field(description="Below this weight, latency decides")
    high: float = Field(description="Above this weight, cost decides")


class Fix(Output):
    """A change with which a plan has been found."""

    description: str = Field(description="The fix in words")
    change: dict[str, Any] = Field(description="The fix as a what-if, or as telemetry")


class Diagnosis(Output):
    """A diagnosis says why not all traffic fits."""

    reason: Reason = Field(
        description=with_choices(
            "The cause",
            unreachable="a flow has no path to any host",
            pins="the hosts that a pin or a type allows are out of reach, or too small",
            radio_capacity="a radio is too small for its traffic and SLAs",
            compute_capacity="the hosts within reach are too small at their top levels",
            compute_budget="the budget allows too little compute",
            link_capacity="the compute lies behind links that are too thin",
            latency="an SLA cannot be met for another reason",
            not_found="no plan was found, but none is ruled out",
        )
    )
    message: str = Field(description="The cause in words")
    where: list[str] = Field(default_factory=list, description="Up to 20 nodes or types concerned")
    fixes: list[Fix] = Field(
        default_factory=list, description="Up to three changes with which a plan was found, the most direct first"
    )


class PlanEvent(Output):
    """An event of the calendar that was in force when a plan was made."""

    id: Id = Field(description="The event's id")
    start: Instant = Field(description="When this occurrence begins")
    end: Instant = Field(description="When it ends")
    down: Annotated[list[Failure] | None, optional("What it takes out of service")] = None


class Bottleneck(Output):
    """A capacity that keeps peaks out of a plan."""

    kind: Literal["radio", "link", "site", "budget"] = Field(description="What is full")
    where: list[Id] = Field(description="Its node, or a link's two ends")


class PeakShortfall(Output):
    """The peaks that a plan does not reserve in full. It is valid all the same."""

    flows: int = Field(description="How many flows have less reserved than their peak")
    gbps: float = Field(description="How much is missing in all")
    message: str = Field(description="The shortfall in words")
    bottlenecks: list[Bottleneck] = Field(default_factory=list, description="Up to 20 capacities that are too small")
    fixes: list[Fix] = Field(default_factory=list, description="Changes with which every peak fits")

    @property
    def warning(self) -> str:
        """The shortfall as a warning for people: its message, followed by its first fix."""
        return "".join([self.message, *(f" Fix: {fix.description}." for fix in self.fixes[:1])])


class _Absent(list[Any]):
    """A list that was not given. It reads as empty but, unlike an empty list that was given, is left out of output."""


def _entries(description: str) -> Any:
    return Field(default_factory=_Absent, exclude_if=lambda value: isinstance(value, _Absent), description=description)


class Plan(Output):
    """A plan is the answer to a snapshot. You apply its `nodes`, `flows`, `unserved` and queues.

    Its latencies, loads and costs are at the measured rates, even where it reserves more.
    """

    status: Status = Field(
        description=with_choices(
            "The outcome of the solve",
            optimal="the gap is at most 0.01%, no flow is exposed, and every peak fits",
            feasible="any other plan for all the traffic",
            partial="a plan that turns the `unserved` traffic away",
            infeasible="it is proven that no plan exists, so there is nothing to apply",
            unknown="the solve found neither a plan nor that proof",
        )
    )
    algorithm: Annotated[str | None, optional("The algorithm that was asked for")] = None
    replan: Annotated[Rung | None, optional("The rung that gave this plan")] = None
    objective: Annotated[float | None, optional("The cost or, with a cost weight, total latency + weight × cost")] = (
        None
    )
    total_latency_ms: Annotated[float | None, optional("The sum of each type's highest latency")] = None
    cost: Annotated[float | None, optional("Compute cost + transit cost")] = None
    compute_cost: Annotated[float | None, optional("The cost of the nodes that are on")] = None
    transit_cost: Annotated[float | None, optional("The cost of the load on links")] = None
    units: Annotated[Units | None, optional("The snapshot's units")] = None
    lower_bound: Annotated[float | None, optional("No plan that covers and reserves as much has a lower objective")] = (
        None
    )
    pooled_bound: Annotated[float | None, optional("A weaker bound that ignores links and node sizes")] = None
    gap: Annotated[float | None, optional("1 − lower bound / objective. A partial plan has none")] = None
    reference_gap: Annotated[
        float | None,
        optional(
            "The `gap` of the last plan made from nothing. Replanning accepts a plan whose gap is about this plus "
            "`replan_tolerance`. Only the next solve reads the three `reference_` fields, so pass them back unchanged"
        ),
    ] = None
    reference_stale: Annotated[
        bool | None,
        optional("Whether `reference_gap` is out of date, so that a later solve must plan from nothing to measure it"),
    ] = None
    reference_lift: Annotated[
        float | None,
        optional(
            "About how much wider `reference_gap` would be without the slow proofs, which replanning skips. If they "
            "raised the lower bound from 97 to 100, this is 0.03. Replanning then accepts a gap that is about 0.03 "
            "wider"
        ),
    ] = None
    topology: Annotated[str | None, optional("A digest by which the next solve sees that the network has changed")] = (
        None
    )
    events: Annotated[list[PlanEvent] | None, optional("The calendar's events in force")] = None
    traffic_margin: Annotated[float | None, optional("The margin that was asked for")] = None
    margin_achieved: Annotated[float | None, optional("The share, up to that margin, by which all rates can rise")] = (
        None
    )
    moved_share: Annotated[
        float | None, optional("The share of traffic that has changed host or path since the previous plan")
    ] = None
    moved_flows: Annotated[float | None, optional("The share of flows of which any part has moved")] = None
    changed_slices: Annotated[
        float | None, optional("The share of slices and pools that were made, removed or resized")
    ] = None
    weight_range: Annotated[WeightRange | None, optional("The range in which the cost weight matters")] = None
    solve_seconds: Annotated[float | None, optional("The time taken, without compiling")] = None
    stopped_by: Annotated[
        StoppedBy | None,
        optional(
            "Why the solve ended. `stall` means that no stage was left. `time_limit` may have cut only one stage short"
        ),
    ] = None
    stages: list[Stage] = _entries("The stages that ran, in order")
    traffic_types: list[TypeLatency] = _entries("Each type that has flows, with the latency of its slowest")
    nodes: list[ActiveNode] = _entries("The nodes that are on")
    flows: list[Flow] = _entries("The flows that are served")
    links: list[LinkLoad] = _entries("The link directions that carry traffic")
    unserved: list[Unserved] = _entries("The traffic that a partial plan turns away")
    lost: list[Lost] = _entries("The traffic of ingresses that are down, which no plan can serve. It changes no status")
    diagnosis: Annotated[Diagnosis | None, optional("Why not all traffic fits")] = None
    peak_shortfall: Annotated[PeakShortfall | None, optional("The peaks that do not fit")] = None

    @property
    def usable(self) -> bool:
        """True if there is something to apply: the status is `optimal`, `feasible` or `partial`."""
        return self.status in ("optimal", "feasible", "partial")

    def pools(self) -> dict[tuple[str, str], float]:
        """Returns the capacity of each pool in Gb/s, by (node, traffic type)."""
        return {(node.id, pool.traffic_type): pool.compute_gbps for node in self.nodes for pool in node.pools or ()}

    def to_dict(self) -> dict[str, Any]:
        """Returns the plan as JSON data, without the fields that do not apply."""
        return self.model_dump(mode="json")

    def to_json(self, indent: int | None = None) -> str:
        """Returns the plan as JSON text, which `Plan.model_validate_json` reads back."""
        return self.model_dump_json(indent=indent)


def moved_share(before: Plan, after: Plan) -> float:
    """The share of `after`'s traffic that has changed node or path. A new flow has not moved."""
    moved = sum(flow.rate_gbps * share for flow, share in _moves(before, after))
    return moved / sum(flow.rate_gbps for flow in after.flows) if moved else 0.0


def moved_flows(before: Plan, after: Plan) -> float:
    """The mean share of a flow that has changed host or path. Every flow counts alike, however small its rate.

    This is not the plan's field `moved_flows`, which counts a flow in full if any part of it has moved.
    """
    return sum(share for _, share in _moves(before, after)) / max(1, len(after.flows))


def count_moved_flows(before: Plan, after: Plan) -> int:
    """Counts the flows of which any part, beyond rounding, has changed host or path."""
    return sum(share > 1e-6 for _, share in _moves(before, after))


def changed_slices(before: Plan, after: Plan) -> float:
    """Of the radio slices, compute slices and pools in either plan, the share that is made, removed or resized."""
    old, new = _slices(before), _slices(after)
    places = old.keys() | new.keys()
    changed = sum(not math.isclose(old.get(place, 0.0), new.get(place, 0.0), rel_tol=1e-6) for place in places)
    return changed / max(1, len(places))


def _slices(plan: Plan) -> dict[tuple[str, ...], float]:
    """The size of each radio slice, compute slice and pool. A piece's part of its pool is not a setting."""
    pools = plan.pools()
    sizes: dict[tuple[str, ...], float] = {("pool", *place): size for place, size in pools.items()}
    for flow in plan.flows:
        sizes["radio", flow.ingress, flow.traffic_type] = flow.slice_gbps
        for piece in flow.pieces:
            if (piece.node, flow.traffic_type) not in pools:
                sizes["compute", flow.ingress, flow.traffic_type, piece.node] = piece.compute_gbps
    return sizes


def _moves(before: Plan, after: Plan) -> list[tuple[Flow, float]]:
    """Each flow of both plans, with the share of it that has moved."""
    shares = {
        (flow.ingress, flow.traffic_type): {tuple(piece.path): piece.share for piece in flow.pieces}
        for flow in before.flows
    }
    return [
        (flow, sum(max(0.0, piece.share - old.get(tuple(piece.path), 0.0)) for piece in flow.pieces))
        for flow in after.flows
        if (old := shares.get((flow.ingress, flow.traffic_type))) is not None
    ]
