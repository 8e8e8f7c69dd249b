"""Reads a plan into the evaluator, to tell how its decisions fare under other rates and rules than it was made for."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.solution import Solution, pools_of
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.problem.network import Network
from solver.problem.reading import read_network_at_peaks

FlowKey = tuple[str, str]
Hop = tuple[str, str]
_LENIENCE = 1 + 1e-6


class PlanCheck:
    """Evaluates a plan's decisions under another snapshot and other rates: which flows break, and what room is left.

    It takes only the plan's flows that are in `rates`, and leaves out a piece whose path the snapshot forbids.
    """

    def __init__(self, snapshot: Snapshot, plan: Plan, rates: Mapping[FlowKey, float]) -> None:
        flows = {key: flow for flow in plan.flows if (key := (flow.ingress, flow.traffic_type)) in rates}
        network = self._network = _read_with_flows(snapshot, {key: rates[key] for key in flows})
        flow, paths, share, compute = [], [], [], []
        for number, key in enumerate(network.flow_keys):
            for piece in flows[key].pieces:
                if (path := network.path_through(number, piece.path)) is not None:
                    flow.append(number)
                    paths.append(path)
                    share.append(piece.share)
                    compute.append(piece.compute_gbps)
        levels = {node.id: node.capacity_gbps for node in plan.nodes}
        level = np.array([levels.get(name, 0.0) for name in network.node_ids]) / network.rate_unit
        hosts = np.fromiter(map(network.host_of, flow, paths), np.int64)
        placement = Placement(np.array(flow, np.int64), hosts, paths, np.array(share), level)
        self._radio_slice = np.array([flows[key].slice_gbps for key in network.flow_keys]) / network.rate_unit
        solution = Solution(network, placement, self._radio_slice, np.array(compute) / network.rate_unit)
        self._evaluation = solution.evaluation
        self._compute_slice = solution.with_pools(pools_of(plan, network)).compute_slice
        self._time_allowed = self._evaluation.time_allowed(self._radio_slice, _LENIENCE)
        self._room = network.limit * _LENIENCE - self._evaluation.arc_load

    @cached_property
    def room(self) -> dict[Hop, float]:
        """How much more each link direction may carry, in Gb/s."""
        network, names = self._network, self._network.node_ids
        arcs = zip(network.tail.tolist(), network.head.tolist(), self._room.tolist(), strict=True)
        return {(names[tail], names[head]): room * network.rate_unit for tail, head, room in arcs}

    @cached_property
    def broken(self) -> set[FlowKey]:
        """The flows that miss their SLA, or use a radio, link or node that is over its limit."""
        network, evaluation, placement = self._network, self._evaluation, self._evaluation.placement
        full_radio = network.by_ingress(self._radio_slice) > network.radio * _LENIENCE
        over_cap = (network.node_limit < 1) & (evaluation.node_load > network.node_limit * placement.level * _LENIENCE)
        spare = evaluation.queues.total(self._compute_slice - evaluation.demand)
        broken = evaluation.queue_headroom(self._time_allowed) > spare
        broken |= full_radio[network.flow_ingress[placement.flow]] | over_cap[placement.node]
        broken[placement.hop_piece[self._room[placement.hop_arc] < 0]] = True
        return {network.flow_keys[flow] for flow in placement.flow[broken].tolist()}

    @cached_property
    def least_levels(self) -> dict[str, float]:
        """The capacity that each node needs for its pieces, with the plan's radio slices and paths."""
        need = self._evaluation.node_need(self._evaluation.headroom(self._time_allowed)) * self._network.rate_unit
        return dict(zip(self._network.node_ids, need.tolist(), strict=True))


def _read_with_flows(snapshot: Snapshot, rates: Mapping[FlowKey, float]) -> Network:
    """Reads the snapshot with just these flows. They are read at a rate of 1, so that none is left out as idle."""
    traffic: dict[str, dict[str, float]] = {entry.node: {} for entry in snapshot.ingresses}
    for ingress, kind in rates:
        traffic[ingress][kind] = 1.0
    ingresses = [
        entry.model_copy(update={"traffic_gbps": traffic[entry.node], "peak_gbps": None})
        for entry in snapshot.ingresses
    ]
    network = read_network_at_peaks(snapshot.model_copy(update={"ingresses": ingresses}))
    return network.with_rates(np.array([rates[key] for key in network.flow_keys]) / network.rate_unit)
