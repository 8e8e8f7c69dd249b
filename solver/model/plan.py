"""Levels, slices, pieces and paths, with the figures that follow from them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from solver.model.fields import Id, Instant, optional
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
"""A flow that has this share of its peak reserved lacks only what rounding took."""


class Output(BaseModel):
    """A part of a plan. Unknown fields are ignored, so a plan as the service serves it can be read back."""

    model_config = ConfigDict(allow_inf_nan=False)


class Backup(Output):
    """Where a piece goes when a failure cuts its path."""

    node: Id
    path: list[Id] = Field(description="The nodes from the ingress to that node")


class Failure(Output):
    """The loss of one node, of one link in both directions, or of all that name one risk. It has one of the fields."""

    node: Annotated[Id | None, optional("The node that fails")] = None
    link: Annotated[list[Id] | None, optional("The ends of the link that fails", min_length=2, max_length=2)] = None
    risk: Annotated[Id | None, optional("The shared risk whose nodes and links fail together")] = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if [self.node, self.link, self.risk].count(None) != 2:
            raise ValueError('give one of "node", "link" and "risk"')
        return self


class Cure(Output):
    """What would let a plan cover a flow. Unlike a fix, it is worked out from the plan, and has not been solved."""

    description: str
    change: Annotated[dict[str, Any] | None, optional("A partial snapshot, ready to post as a what-if")] = None


class Exposure(Output):
    """Why a flow is exposed to some of its failures."""

    failures: list[Failure] = Field(description="Those of its `exposed_to` that have this cause and these cures")
    unavoidable: bool = Field(
        description="True: it is proven that every plan which serves the flow leaves it exposed to these or, for "
        "`compute_budget`, to the failure of whichever host it has. False: another plan may cover it"
    )
    reason: ExposureReason = Field(description="What the proof rests on, or else the obstacle that this plan met")
    message: str
    cures: list[Cure] = Field(description="Any one of them will do")


class Piece(Output):
    """The share of a flow that one node processes, and its path there."""

    node: Id
    share: float = Field(description="α: the share of the flow, from 0 to 1")
    compute_gbps: float = Field(description="βS: its compute slice, or its part of its pool, in Gb/s")
    path: list[Id] = Field(description="The nodes from the ingress to the processing node")
    link_latency_ms: Annotated[float | None, optional("Queueing and propagation on the path, in ms")] = None
    hop_latency_ms: Annotated[list[float] | None, optional("The same for each link of the path, in ms")] = None
    processing_latency_ms: Annotated[float | None, optional("In its compute slice or pool, in ms")] = None
    backups: Annotated[
        list[Backup] | None, optional("In order of preference. After a failure it takes the first that avoids it")
    ] = None


class CheaperHost(Output):
    """A node where a flow's compute and transit would cost less for each Gb/s, and what keeps it from there."""

    node: Id
    kept_by: Obstacle = Field(
        description="`rule`: a pin, or its type's hosts. `sla`: it is too far. `full`: it has no room at any level "
        "that the budget allows. `links`: no way there has room. `cost`: switching it on or up would cost more than "
        "this flow saves. `latency`: the objective's latency would rise by more"
    )


class Latencies(Output):
    """A latency, and its parts along the slowest piece."""

    latency_ms: float = Field(description="In ms: the mean, or the percentile if the type has one")
    fixed_latency_ms: Annotated[float | None, optional("What no capacity can shorten, in ms; absent if none")] = None
    radio_latency_ms: Annotated[float | None, optional("In the radio slice, in ms")] = None
    link_latency_ms: Annotated[float | None, optional("On the slowest piece's path, in ms")] = None
    processing_latency_ms: Annotated[float | None, optional("In the slowest piece's compute slice, in ms")] = None


class _FlowKey(Output):
    ingress: Id
    traffic_type: Id
    rate_gbps: float = Field(description="In Gb/s")


class Flow(Latencies, _FlowKey):
    """One traffic type entering at one ingress, at the rate that the plan serves."""

    slice_gbps: float = Field(description="c: its radio slice, in Gb/s")
    reserved_gbps: Annotated[
        float | None, optional("The SLAs hold with all flows at these rates at once. Absent: its own rate")
    ] = None
    peak_gbps: Annotated[float | None, optional("The peak, given or forecast, that the plan tried to reserve")] = None
    pieces: list[Piece]
    exposed_to: Annotated[
        list[Failure] | None, optional("For a protected flow: each failure that cuts a piece and all its backups")
    ] = None
    exposure: Annotated[
        list[Exposure] | None, optional("Those failures by their cause, with cures. A failover leaves it out")
    ] = None
    packet_latency_ms: Annotated[
        float | None, optional("A warning: its estimated latency on routers with the plan's queues, if above its SLA")
    ] = None
    cheaper_hosts: Annotated[
        list[CheaperHost] | None, optional("For each obstacle, the cheapest node that it keeps this flow from")
    ] = None

    @property
    def is_unavoidably_exposed(self) -> bool:
        """Whether it is exposed, and every part of that is proven unavoidable."""
        return bool(self.exposure) and all(each.unavoidable for each in self.exposure or ())


class Unserved(_FlowKey):
    """The part of a flow that a partial plan turns away."""


class Lost(_FlowKey):
    """A flow whose ingress is down."""


class _TypeKey(Output):
    id: Id
    max_latency_ms: float = Field(description="τ: its SLA, in ms")
    percentile: Annotated[float | None, optional("Its SLA and its latencies are this percentile, not the mean")] = None
    direction: Annotated[Direction | None, optional("Present for a downlink type")] = None
    protected: Annotated[bool | None, optional("Present for a protected type")] = None
    queue: Annotated[int | None, optional("Its queue on links, which must serve the lowest number first")] = None
    dscp: Annotated[int | None, optional("The DSCP that marks its packets, if the snapshot gives one")] = None


class TypeLatency(Latencies, _TypeKey):
    """A traffic type's slowest flow, against its SLA."""

    late_flows: Annotated[
        int | None, optional("A warning: how many of its flows would miss their SLA on routers, even with the queues")
    ] = None


class Pool(Output):
    """The one compute queue that all pieces of a pooled type share on a node."""

    traffic_type: Id
    compute_gbps: float = Field(description="Its capacity, in Gb/s: the sum of its pieces' parts")


class ActiveNode(Output):
    """A node that is on."""

    id: Id
    capacity_gbps: float = Field(description="S: its level, in Gb/s")
    load_gbps: Annotated[float | None, optional("The compute that its traffic takes, in Gb/s")] = None
    utilisation: Annotated[float | None, optional("Load over capacity")] = None
    cost: Annotated[float | None, optional("Its fixed cost + level × unit cost")] = None
    raised_at: Annotated[Instant | None, optional("With `hold_seconds`: when it was last switched on or raised")] = None
    pools: Annotated[list[Pool] | None, optional("One for each pooled type that it processes")] = None


class LinkLoad(Output):
    """One direction of a link that carries traffic."""

    source: Id
    target: Id
    load_gbps: float = Field(description="In Gb/s")
    utilisation: float = Field(description="Load over bandwidth")
    cost: Annotated[float | None, optional("Load × unit cost; absent where that is nothing")] = None
    needs_queues: Annotated[bool | None, optional("True where one queue for all types would break an SLA")] = None


class Drop(Output):
    """Something that a stage had to throw away. The plan is valid all the same, but a better one may be lost."""

    source: DropSource = Field(description="The verifier rejected a plan, or this solver failed")
    message: str


class Stage(Output):
    """A stage of the solve, as it ended."""

    name: str
    objective: Annotated[float | None, optional("The best so far; absent while there is no plan")] = None
    lower_bound: Annotated[float | None, optional("The best so far; absent while there is no plan")] = None
    seconds: float = Field(description="Since the solve began")
    dropped: list[Drop] = Field(
        default_factory=list, exclude_if=lambda drops: not drops, description="What it had to throw away"
    )


class WeightRange(Output):
    """The paper's range for the cost weight: latency rules at or below `low`, and cost at or above `high`."""

    low: float = Field(description="w_L")
    high: float = Field(description="w_U")


class Fix(Output):
    """A change with which a plan has been found."""

    description: str
    change: dict[str, Any] = Field(description="A partial snapshot, ready to post as a what-if or as telemetry")


class Diagnosis(Output):
    """Why there is no plan for all the traffic."""

    reason: Reason
    message: str
    where: list[str] = Field(default_factory=list, description="The ids of the nodes or traffic types concerned")
    fixes: list[Fix] = Field(default_factory=list)


class PlanEvent(Output):
    """An event of the calendar with whose change a plan was made."""

    id: Id
    start: Instant = Field(description="Of this occurrence, if the event repeats")
    end: Instant
    down: Annotated[list[Failure] | None, optional("What it takes out of service, which has not failed")] = None


class Bottleneck(Output):
    """A capacity that keeps peaks out of a plan."""

    kind: Literal["radio", "link", "site", "budget"]
    where: list[Id] = Field(description="The ingress, the two ends of the link, or the node. Empty for the budget")


class PeakShortfall(Output):
    """The peaks that a plan does not reserve in full. It is valid all the same."""

    flows: int = Field(description="How many flows have less reserved than their peak")
    gbps: float = Field(description="By how much in all, in Gb/s")
    message: str
    bottlenecks: list[Bottleneck] = Field(default_factory=list, description="The first 20, if they were found in time")
    fixes: list[Fix] = Field(default_factory=list, description="Changes with which a plan holds every peak")

    @property
    def warning(self) -> str:
        """The message with the first fix."""
        return "".join([self.message, *(f" Fix: {fix.description}." for fix in self.fixes[:1])])


class _Absent(list[Any]):
    """Reads as an empty list but, unlike one that was given, is left out of output."""


def _entries(description: str) -> Any:
    return Field(default_factory=_Absent, exclude_if=lambda value: isinstance(value, _Absent), description=description)


class Plan(Output):
    """The answer to a snapshot. With status `infeasible` or `unknown` it has a diagnosis and nothing to apply."""

    status: Status
    algorithm: Annotated[str | None, optional("The algorithm that was asked for")] = None
    replan: Annotated[Rung | None, optional("The rung that gave this plan")] = None
    objective: Annotated[float | None, optional("Total latency + cost weight × cost; with no weight, the cost")] = None
    total_latency_ms: Annotated[float | None, optional("T: the sum over types of the slowest flow's latency")] = None
    cost: Annotated[float | None, optional("J: the cost of the nodes that are on, and of transit")] = None
    compute_cost: Annotated[float | None, optional("The part of the cost that is for nodes")] = None
    transit_cost: Annotated[float | None, optional("The part of the cost that is for the load on links")] = None
    units: Annotated[Units | None, optional("The snapshot's, for display")] = None
    lower_bound: Annotated[float | None, optional("No valid plan has a lower objective")] = None
    pooled_bound: Annotated[float | None, optional("The quick bound that ignores links and the size of nodes")] = None
    gap: Annotated[float | None, optional("1 − lower bound / objective")] = None
    reference_gap: Annotated[float | None, optional("The gap of the last cold solve")] = None
    reference_stale: Annotated[
        bool | None, optional("Whether that gap is out of date, so that a later slot will measure it again")
    ] = None
    reference_lift: Annotated[
        float | None, optional("The share of that solve's bound which came from bounds too slow for a warm slot")
    ] = None
    topology: Annotated[str | None, optional("A digest of the snapshot, less its traffic")] = None
    events: Annotated[list[PlanEvent] | None, optional("The events of the calendar that it was made with")] = None
    traffic_margin: Annotated[float | None, optional("The traffic margin that the plan was made for")] = None
    margin_achieved: Annotated[
        float | None, optional("With a traffic margin: the share, up to that margin, by which all rates can rise")
    ] = None
    moved_share: Annotated[
        float | None, optional("With a previous plan: the share of traffic on another node or path than before")
    ] = None
    moved_flows: Annotated[
        float | None, optional("With a previous plan: the share of flows of which any part has moved")
    ] = None
    changed_slices: Annotated[
        float | None, optional("With a previous plan: the share of radio slices, compute slices and pools that differ")
    ] = None
    weight_range: Annotated[WeightRange | None, optional("The range in which the cost weight matters")] = None
    solve_seconds: Annotated[float | None, optional("Without imports and compiling")] = None
    stopped_by: Annotated[StoppedBy | None, optional("Why the solve ended")] = None
    stages: list[Stage] = _entries("The stages that ran, in order")
    traffic_types: list[TypeLatency] = _entries("The types that have flows")
    nodes: list[ActiveNode] = _entries("The nodes that are on")
    flows: list[Flow] = _entries("The flows that are served")
    links: list[LinkLoad] = _entries("The link directions that carry traffic")
    unserved: list[Unserved] = _entries("What a partial plan turns away")
    lost: list[Lost] = _entries("The traffic of ingresses that are down. It changes no status")
    diagnosis: Annotated[Diagnosis | None, optional("Why there is no plan for all the traffic")] = None
    peak_shortfall: Annotated[PeakShortfall | None, optional("Present if a peak does not fit: where, and a fix")] = None

    @property
    def usable(self) -> bool:
        """Whether there is something to apply: the plan is valid or partial."""
        return self.status in ("optimal", "feasible", "partial")

    def pools(self) -> dict[tuple[str, str], float]:
        """The capacity of each pool by (node, traffic type), in Gb/s."""
        return {(node.id, pool.traffic_type): pool.compute_gbps for node in self.nodes for pool in node.pools or ()}

    def to_dict(self) -> dict[str, Any]:
        """The plan as JSON data."""
        return self.model_dump(mode="json")

    def to_json(self, indent: int | None = None) -> str:
        """The plan as JSON text."""
        return self.model_dump_json(indent=indent)


def moved_share(before: Plan, after: Plan) -> float:
    """The share of `after`'s traffic that has changed node or path. A new flow has not moved."""
    moved = sum(flow.rate_gbps * share for flow, share in _moves(before, after))
    return moved / sum(flow.rate_gbps for flow in after.flows) if moved else 0.0


def moved_flows(before: Plan, after: Plan) -> float:
    """The same, with every flow counted alike, however small its rate."""
    return sum(share for _, share in _moves(before, after)) / max(1, len(after.flows))


def count_moved_flows(before: Plan, after: Plan) -> int:
    """The flows of which any part has moved, beyond rounding."""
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
