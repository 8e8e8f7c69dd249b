"""Finds the traffic that stays unserved after a failure, either after a quick restoration or after a whole solve."""

from typing import NamedTuple

import numpy as np

from solver.failover.drafting import Router
from solver.failover.partial import PartialSolution
from solver.failover.restoration import Restoration
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.progress import Progress
from solver.model.snapshot import Node, Snapshot
from solver.planning import make_plan
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.survey.effects import FailureEffect, after_switchover

_ROUNDING = 1e-6


class FlowShortfalls(NamedTuple):
    """What each flow asks for and lacks after a failure. The flows of a failed ingress ask for nothing."""

    wanted: Floats
    unserved: Floats
    out_of_reach: Flags

    @property
    def is_settled(self) -> bool:
        """True if only flows that are out of reach are unserved, so that no plan can do better."""
        return not self.unserved[~self.out_of_reach].any()


def after_restoration(
    graph: Graph, partial: PartialSolution, effect: FailureEffect, clock: Clock
) -> FlowShortfalls | None:
    """Finds what the failover's quick restoration leaves unserved, or None if time runs out."""
    network = partial.network
    left, waiting = after_switchover(partial, effect)
    restoration = Restoration(Router(graph, effect.failure), left)
    if not restoration.run(waiting, clock.expired):
        return None
    wanted = partial.served * ~restoration.router.failed_nodes[network.flow_node]
    missing = wanted - restoration.partial.served
    missing[missing < _ROUNDING] = 0.0
    out_of_reach = np.zeros(network.flow_count, bool)
    out_of_reach[[flow for flow in np.flatnonzero(missing).tolist() if restoration.router.is_out_of_reach(flow)]] = True
    return FlowShortfalls(wanted * network.rate, missing * network.rate, out_of_reach)


def after_solve(
    snapshot: Snapshot, plan: Plan, network: Network, failure: int, quick: FlowShortfalls, clock: Clock
) -> FlowShortfalls | None:
    """Finds what a whole solve leaves unserved. The solve ends with its first plan that serves all within reach."""
    asked = quick.wanted * ~quick.out_of_reach
    rates = dict(zip(network.flow_keys, (asked * network.rate_unit).tolist(), strict=True))
    whole: list[Plan] = []

    def note(progress: Progress) -> None:
        if progress.plan and not progress.plan.unserved:
            whole.append(progress.plan)

    options = Options(time_limit_s=max(clock.remaining_s, 1e-3), shed=True, threads=1)
    failed = _after(snapshot, network, failure, rates)
    after = make_plan(failed, options, plan, note, lambda: bool(whole) or clock.expired())
    if not (whole or after.usable):
        return None
    shed = {(cut.ingress, cut.traffic_type): cut.rate_gbps for cut in ([] if whole else after.unserved)}
    unserved = np.array([shed.get(key, 0.0) for key in network.flow_keys]) / network.rate_unit
    return quick._replace(unserved=unserved + quick.wanted - asked)


def without_backups(plan: Plan) -> Plan:
    """A copy of the plan in which no piece has backups."""
    flows = [
        flow.model_copy(update={"pieces": [piece.model_copy(update={"backups": None}) for piece in flow.pieces]})
        for flow in plan.flows
    ]
    return plan.model_copy(update={"flows": flows})


def _after(snapshot: Snapshot, network: Network, failure: int, rates: dict[tuple[str, str], float]) -> Snapshot:
    """The snapshot with the failure and these rates, and nothing to protect or reserve."""
    names, (failed_nodes, failed_arcs) = network.node_ids, network.failures.taken_by(failure)
    nodes = {node.id: node for node in snapshot.nodes}
    nodes |= {names[node]: Node(id=names[node], up=False) for node in np.flatnonzero(failed_nodes).tolist()}
    hops = {(names[network.tail[arc]], names[network.head[arc]]) for arc in np.flatnonzero(failed_arcs).tolist()}
    links = [
        link.model_copy(update={"up": False}) if (link.source, link.target) in hops else link for link in snapshot.links
    ]
    ingresses = [
        entry.model_copy(
            update={
                "traffic_gbps": {kind: rates.get((entry.node, kind), 0.0) for kind in entry.traffic_gbps},
                "peak_gbps": None,
            }
        )
        for entry in snapshot.ingresses
    ]
    kinds = [kind.model_copy(update={"protected": False}) for kind in snapshot.traffic_types]
    parts = {"nodes": list(nodes.values()), "links": links, "ingresses": ingresses, "traffic_types": kinds}
    return snapshot.model_copy(update=parts)
