"""Evaluates one plan under many slots' rates at once: what its queues need, which flows breach, and what it costs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from app.studies.baseline.period import CountedSlots, kinds_of
from app.studies.baseline.prices import SlotPrices
from solver import Plan, Snapshot
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.equations import compute_for, headrooms_for, level_cost, path_delay, queue_delays, queue_size
from solver.verifier.audit import TOLERANCE, FlowKey, Hop, Queue

_CELLS_AT_ONCE = 1_000_000
"""Costs are worked out for about this many slots times pieces at a time, to bound the memory."""


class PlanArrays:
    """A plan's pieces as arrays, to evaluate it over a whole trace. A *queue* is a compute slice or a pool.

    The methods take `rates` by slot and flow, with the flows in the order of `keys`.
    """

    def __init__(self, snapshot: Snapshot, plan: Plan, keys: Sequence[FlowKey]) -> None:
        self.snapshot, self.plan, self.flow_kind = snapshot, plan, kinds_of(snapshot, keys)
        columns = {key: column for column, key in enumerate(keys)}
        kinds, nodes = snapshot.traffic_types, {node.id: place for place, node in enumerate(plan.nodes)}
        self.pieces = [
            (columns[key], flow, piece)
            for flow in plan.flows
            if (key := (flow.ingress, flow.traffic_type)) in columns
            for piece in flow.pieces
        ]
        self.flow: Ints = np.array([column for column, _, _ in self.pieces], np.int64)
        self.kind: Ints = self.flow_kind[self.flow]
        self.node: Ints = np.array([nodes[piece.node] for _, _, piece in self.pieces], np.int64)
        self.share: Floats = np.array([piece.share for _, _, piece in self.pieces])
        self.factor: Floats = np.array([kind.compute_factor for kind in kinds])[self.kind]
        self.levels: Floats = np.array([node.capacity_gbps for node in plan.nodes])
        queues: dict[Queue, int] = {}
        hops: dict[Hop, int] = {}
        in_queue, crossings = [], []
        for place, (column, flow, piece) in enumerate(self.pieces):
            kind = kinds[self.flow_kind[column]]
            queue = (piece.node, kind.id) if kind.pooled else (piece.node, kind.id, flow.ingress)
            in_queue.append(queues.setdefault(queue, len(queues)))
            path = piece.path[::-1] if kind.direction == "downlink" else piece.path
            crossings += [(place, hops.setdefault(hop, len(hops))) for hop in pairwise(path)]
        self.queue: Ints = np.array(in_queue, np.int64)
        self.queue_count, self.hops = len(queues), list(hops)
        rows, arcs = np.array(crossings, np.int64).reshape(-1, 2).T
        self._crosses = csr_array((np.ones(len(rows)), (rows, arcs)), (len(self.pieces), len(hops)))

    def needs(self, rates: Floats) -> Floats:
        """By slot and piece: the capacity that its queue must have for the piece to meet its SLA.

        It is infinite where its radio slice and its links leave no time, and 0 where its flow is silent.
        """
        snapshot, kinds, own = self.snapshot, self.snapshot.traffic_types, rates[:, self.flow]
        size = np.array([queue_size(snapshot.message_size(kind), kind.percentile) for kind in kinds])[self.kind]
        time = [kind.max_latency_ms + TOLERANCE * max(1, kind.max_latency_ms) - kind.fixed_latency_ms for kind in kinds]
        links = {hop: link for link in snapshot.links for hop in link.directions}
        spare = np.array([links[hop].bandwidth_gbps for hop in self.hops]) - (own * self.share) @ self._crosses
        propagation = self._crosses @ np.array([links[hop].delay_ms for hop in self.hops])
        on_links = path_delay(size, queue_delays(1.0, spare) @ self._crosses.T, propagation)
        on_radio = queue_delays(size, np.array([flow.slice_gbps for _, flow, _ in self.pieces]) - own)
        headroom = headrooms_for(compute_for(self.factor, size), np.array(time)[self.kind] - on_radio - on_links)
        load = summed(self._work(rates), self.queue, self.queue_count)
        return np.where(own > 0, load[:, self.queue] + headroom, 0.0)

    def breached(self, rates: Floats, needs: Floats, capacities: Floats) -> Flags:
        """By slot and flow: whether it misses its SLA, given the `needs` at these rates and each queue's capacity."""
        late = summed((needs > capacities[self.queue]).astype(float), self.flow, rates.shape[1]) > 0
        unplanned = np.bincount(self.flow, minlength=rates.shape[1]) == 0
        return np.asarray(late | (unplanned & (rates > 0)))

    def costs(self, rates: Floats, prices: SlotPrices, levels: Floats) -> Floats:
        """The plan's cost by slot and type.

        A type pays its own transit, and of each node the share of its load that it makes. A node with no load is shared
        by the load of the whole network, and with no load at all, equally.
        """
        count, work = len(self.snapshot.traffic_types), self._work(rates)
        nodes = zip(self.plan.nodes, levels.tolist(), strict=True)
        of_nodes = np.array([level_cost(*prices.of_node(node.id), level) for node, level in nodes])
        load = summed(work, self.node, len(of_nodes))
        price = np.divide(of_nodes, load, out=np.zeros_like(load), where=load > 0)
        toll = self._crosses @ np.array([prices.tolls.get(hop, 0.0) for hop in self.hops])
        own = summed(work * price[:, self.node] + rates[:, self.flow] * self.share * toll, self.kind, count)
        weight = summed(work, self.kind, count)
        weight[~weight.any(axis=1)] = 1.0
        idle = np.where(load > 0, 0.0, of_nodes).sum(axis=1, keepdims=True)
        return np.asarray(own + idle * weight / weight.sum(axis=1, keepdims=True))

    def costs_over(self, period: CountedSlots, levels: Floats) -> Floats:
        """The `costs` by slot and type for a whole period, each slot at its own tariff."""
        costs = np.zeros((len(period.times), len(period.allowed)))
        for prices, slots in period.tariffs:
            for some in np.array_split(slots, 1 + len(slots) * len(self.pieces) // _CELLS_AT_ONCE):
                costs[some] = self.costs(period.rates[some], prices, levels)
        return costs

    def _work(self, rates: Floats) -> Floats:
        return compute_for(self.factor, rates[:, self.flow] * self.share)


def costs_by_type(snapshot: Snapshot, plan: Plan, rates: dict[FlowKey, float]) -> dict[str, float]:
    """What a plan costs under these rates, split as `PlanArrays.costs` does."""
    routing = PlanArrays(snapshot, plan, list(rates))
    [costs] = routing.costs(np.array([list(rates.values())]), SlotPrices(snapshot, snapshot), routing.levels).tolist()
    return {kind.id: cost for kind, cost in zip(snapshot.traffic_types, costs, strict=True)}


def summed(values: Floats, group: Ints, count: int) -> Floats:
    """Add up the columns of `values` by their `group`, into `count` columns."""
    members = csr_array((np.ones(len(group)), (np.arange(len(group)), group)), (len(group), count))
    return np.asarray(values @ members)
