"""What a plan asks of its queues: each flow's messages, and the slices, pools and links that they pass."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from solver.model.errors import quote
from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.plan import Flow, Plan
from solver.model.queues import queue_numbers
from solver.model.snapshot import Link, Snapshot, TrafficType

Hop = tuple[str, str]

FULLEST_LINK = 0.99999
"""The highest utilisation that is simulated. A fuller link holds more than 100,000 messages at a time."""


class MisfitError(ValueError):
    """The plan cannot carry the snapshot's traffic, so its queues would grow without end."""


def turnovers_to_settle(utilisation: float) -> float:
    """How many messages a queue serves before it has forgotten how it started."""
    return 8 / (1 - utilisation) ** 2


@dataclass(eq=False)
class SimulatedPool:
    """The queue of one type on one node. Both figures are in Gb/s of that type's traffic."""

    capacity_gbps: float = 0.0
    load_gbps: float = 0.0

    @property
    def use(self) -> float:
        return self.load_gbps / self.capacity_gbps


Pools = dict[tuple[str, str], SimulatedPool]
"""The pools of a plan, by node and traffic type."""


@dataclass(frozen=True)
class SimulatedPiece:
    """The share of a flow that one host processes, with the links that lead there."""

    share: float
    compute_gbps: float
    """Its compute slice or its pool, in Gb/s of this type's traffic."""
    hops: list[Hop]
    """Its links, in the order and direction in which messages cross them."""
    propagation_ms: float
    pool: SimulatedPool | None = None


@dataclass(frozen=True)
class Stream:
    """A flow as a stream of messages, with the radio slice, pieces and router queue that the plan gives it."""

    ingress: str
    kind: TrafficType
    size_mbit: float
    rate_gbps: float
    radio_gbps: float
    pieces: list[SimulatedPiece]
    queue: int = 0

    @property
    def messages_per_ms(self) -> float:
        return self.rate_gbps / self.size_mbit

    @property
    def crosses_links(self) -> bool:
        return any(piece.hops for piece in self.pieces)

    @property
    def is_pooled(self) -> bool:
        return self.pieces[0].pool is not None

    @property
    def memory(self) -> float:
        """How many messages it sends before its slices and pools have forgotten their backlog."""
        rate = self.rate_gbps
        own = max([1 / self.radio_gbps, *(piece.share / piece.compute_gbps for piece in self.pieces if not piece.pool)])
        return max(turnovers_to_settle(rate * own), self.pool_memory)

    @property
    def pool_memory(self) -> float:
        """How many messages it sends before its pools alone have forgotten their backlog. Other flows' count too."""
        pools = (piece.pool for piece in self.pieces if piece.pool)
        return max((turnovers_to_settle(pool.use) * self.rate_gbps / pool.load_gbps for pool in pools), default=0.0)


@dataclass(frozen=True)
class SimulatedTraffic:
    """All that a simulation needs of a snapshot and its plan: the flows, and the link directions that they use."""

    streams: list[Stream]
    bandwidth_gbps: dict[Hop, float]
    """The bandwidth of each link direction in use."""
    utilisation: dict[Hop, float]


def traffic_of(snapshot: Snapshot, plan: Plan) -> SimulatedTraffic:
    """Put the snapshot's traffic, less what the plan turns away, on the plan's slices and paths.

    Raises `MisfitError` if the plan cannot carry it.
    """
    down = {node.id for node in snapshot.nodes if not node.up}
    links = {hop: link for link in snapshot.links for hop in link.directions if link.up and down.isdisjoint(hop)}
    pools = _pools(snapshot, plan)
    streams = list(_streams(snapshot, plan, links, pools))
    for stream in streams:
        for piece in stream.pieces:
            if piece.pool:
                piece.pool.load_gbps += piece.share * stream.rate_gbps
    for (node, kind), pool in pools.items():
        if pool.load_gbps and pool.load_gbps >= pool.capacity_gbps:
            raise MisfitError(f"the pool of {quote(kind)} on {quote(node)} does not exceed its load")
    loads: dict[Hop, float] = defaultdict(float)
    for hop, _, load in link_loads(streams):
        loads[hop] += load
    for hop, load in loads.items():
        if load >= FULLEST_LINK * links[hop].bandwidth_gbps:
            raise MisfitError(f"the link from {quote(hop[0])} to {quote(hop[1])} is full")
    bandwidths = {hop: links[hop].bandwidth_gbps for hop in loads}
    return SimulatedTraffic(streams, bandwidths, {hop: load / bandwidths[hop] for hop, load in loads.items()})


def link_loads(streams: list[Stream]) -> Iterator[tuple[Hop, float, float]]:
    """For each piece and each link that it crosses: the link, the message size and the rate."""
    for stream in streams:
        for piece in stream.pieces:
            yield from ((hop, stream.size_mbit, piece.share * stream.rate_gbps) for hop in piece.hops)


def _pools(snapshot: Snapshot, plan: Plan) -> Pools:
    """The plan's pools, with no load yet. A pool keeps the capacity of a flow that has fallen silent."""
    factors = {kind.id: kind.compute_factor for kind in snapshot.traffic_types if kind.pooled}
    pools: Pools = {}
    for flow in plan.flows:
        for piece in flow.pieces if flow.traffic_type in factors else ():
            pool = pools.setdefault((piece.node, flow.traffic_type), SimulatedPool())
            pool.capacity_gbps += piece.compute_gbps / factors[flow.traffic_type]
    return pools


def _streams(snapshot: Snapshot, plan: Plan, links: dict[Hop, Link], pools: Pools) -> Iterator[Stream]:
    kinds = {kind.id: kind for kind in snapshot.traffic_types}
    flows = {(flow.ingress, flow.traffic_type): flow for flow in plan.flows}
    # The plans of earlier releases have no queues.
    queues = queue_numbers(snapshot) | {kind.id: kind.queue for kind in plan.traffic_types if kind.queue is not None}
    unserved = {(cut.ingress, cut.traffic_type): cut.rate_gbps for cut in plan.unserved}
    for key, offered in sorted(snapshot.flow_rates().items()):
        if (rate := offered - unserved.get(key, 0.0)) <= NO_TRAFFIC_GBPS:
            continue
        kind, flow = kinds[key[1]], flows.get(key)
        try:
            if flow is None:
                raise MisfitError("is missing from the plan")
            pieces = _pieces(flow, kind, links, pools)
            if flow.slice_gbps <= rate or any(
                piece.compute_gbps <= piece.share * rate for piece in pieces if not piece.pool
            ):
                raise MisfitError("has a slice that does not exceed its rate")
        except MisfitError as error:
            raise MisfitError(f"flow {quote(key[1])} at {quote(key[0])} {error}") from None
        yield Stream(key[0], kind, snapshot.message_size(kind), rate, flow.slice_gbps, pieces, queues[kind.id])


def _pieces(flow: Flow, kind: TrafficType, links: dict[Hop, Link], pools: Pools) -> list[SimulatedPiece]:
    if abs(sum(piece.share for piece in flow.pieces) - 1) > 1e-5 or any(piece.share <= 0 for piece in flow.pieces):
        raise MisfitError("has shares that are not positive, or do not sum to 1")
    simulated = []
    for piece in sorted(flow.pieces, key=lambda piece: piece.node):
        hops = list(pairwise(piece.path[::-1] if kind.direction == "downlink" else piece.path))
        if piece.path[:1] + piece.path[-1:] != [flow.ingress, piece.node] or not all(hop in links for hop in hops):
            raise MisfitError(f"has no working path to {quote(piece.node)}")
        propagation = sum(links[hop].delay_ms for hop in hops)
        pool = pools.get((piece.node, kind.id))
        capacity = pool.capacity_gbps if pool else piece.compute_gbps / kind.compute_factor
        simulated.append(SimulatedPiece(piece.share, capacity, hops, propagation, pool))
    return simulated
