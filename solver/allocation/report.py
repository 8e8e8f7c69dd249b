"""A solution as the plan that users read."""

from itertools import groupby

import numpy as np

from solver.allocation.solution import Solution
from solver.model.plan import ActiveNode, Backup, Failure, Flow, LinkLoad, Piece, Plan, Pool, TypeLatency, WeightRange
from solver.problem.arrays import spans
from solver.problem.equations import queue_delay
from solver.problem.network import Network


def describe(solution: Solution) -> Plan:
    """Writes a solution as a plan: its decisions, and their figures at the measured rates, in the snapshot's units."""
    planned, network, placement = solution.network, solution.network.unreserved, solution.placement
    solution = solution.under(network) if planned.has_reserves else solution
    flows, cost = _flows(solution), solution.evaluation.cost
    for flow in np.flatnonzero(planned.rate > planned.measured).tolist():
        flows[flow].reserved_gbps = float(planned.rate[flow]) * planned.rate_unit
    slowest = {flow.traffic_type: flow for flow in sorted(flows, key=lambda flow: flow.latency_ms)}
    return Plan(
        status="feasible",
        objective=solution.measured_objective * network.objective_unit if network.latency_weight else cost,
        total_latency_ms=float((solution.type_latency + network.fixed_latency).sum()) * network.time_unit,
        cost=cost,
        compute_cost=float(network.cost_at(placement.level).sum()),
        transit_cost=float(solution.evaluation.arc_cost.sum()),
        weight_range=_weight_range(network),
        traffic_types=[
            TypeLatency(
                id=name,
                max_latency_ms=float(f"{(network.sla + network.fixed_latency)[kind] * network.time_unit:.14g}"),
                percentile=network.percentiles[kind],
                direction="downlink" if network.downlink[kind] else None,
                protected=bool(network.protected[kind]) or None,
                latency_ms=slowest[name].latency_ms,
                fixed_latency_ms=slowest[name].fixed_latency_ms,
                radio_latency_ms=slowest[name].radio_latency_ms,
                link_latency_ms=slowest[name].link_latency_ms,
                processing_latency_ms=slowest[name].processing_latency_ms,
            )
            for kind, name in enumerate(network.type_ids)
        ],
        nodes=_nodes(solution),
        flows=flows,
        links=_links(solution),
    )


def _flows(solution: Solution) -> list[Flow]:
    network, placement = solution.network, solution.placement
    names = network.node_ids
    compute = (solution.compute_slice * network.rate_unit).tolist()
    on_links = (solution.evaluation.link_latency * network.time_unit).tolist()
    processing = (solution.processing_latency * network.time_unit).tolist()
    on_hops = (solution.evaluation.hop_latency * network.time_unit).tolist()
    hops = list(map(slice, *spans([len(path) for path in placement.paths])))
    fixed = {
        name: float(f"{network.fixed_latency[kind] * network.time_unit:.14g}")
        for kind, name in enumerate(network.type_ids)
    }
    flows = []
    for flow, group in groupby(enumerate(placement.pieces), key=lambda entry: entry[1].flow):
        pieces = dict(group)
        ingress, kind = network.flow_keys[flow]
        slowest = max(pieces, key=lambda index: on_links[index] + processing[index])
        flows.append(
            Flow(
                ingress=ingress,
                traffic_type=kind,
                rate_gbps=float(network.rate[flow]) * network.rate_unit,
                slice_gbps=float(solution.radio_slice[flow]) * network.rate_unit,
                latency_ms=float(solution.flow_latency[flow]) * network.time_unit + fixed[kind],
                fixed_latency_ms=fixed[kind] or None,
                radio_latency_ms=float(solution.radio_latency[flow]) * network.time_unit,
                link_latency_ms=on_links[slowest],
                processing_latency_ms=processing[slowest],
                pieces=[
                    Piece(
                        node=names[piece.node],
                        share=piece.share,
                        compute_gbps=compute[index],
                        path=[names[node] for node in network.nodes_on(flow, piece.path)],
                        link_latency_ms=on_links[index],
                        hop_latency_ms=on_hops[hops[index]],
                        processing_latency_ms=processing[index],
                        backups=_backups(solution, index),
                    )
                    for index, piece in pieces.items()
                ],
                exposed_to=_exposure(solution, list(pieces)) if network.flow_protected[flow] else None,
            )
        )
    return flows


def _backups(solution: Solution, piece: int) -> list[Backup] | None:
    if not (paths := solution.backups.get(piece)):
        return None
    network, flow = solution.network, int(solution.placement.flow[piece])
    routes = ([network.node_ids[node] for node in network.nodes_on(flow, path)] for path in paths)
    return [Backup(node=route[-1], path=route) for route in routes]


def _exposure(solution: Solution, pieces: list[int]) -> list[Failure] | None:
    failures = sorted(set().union(*map(solution.exposure, pieces)))
    return list(map(solution.network.failures.name, failures)) or None


def _nodes(solution: Solution) -> list[ActiveNode]:
    network = solution.network
    level = (solution.placement.level * network.rate_unit).tolist()
    load = (solution.evaluation.node_load * network.rate_unit).tolist()
    cost = network.cost_at(solution.placement.level).tolist()
    pools: dict[int, list[Pool]] = {}
    for (kind, node), size in solution.pools.items():
        pools.setdefault(node, []).append(Pool(traffic_type=kind, compute_gbps=size * network.rate_unit))
    return [
        ActiveNode(
            id=name,
            capacity_gbps=level[node],
            load_gbps=load[node],
            utilisation=load[node] / level[node],
            cost=cost[node],
            pools=pools.get(node),
        )
        for node, name in enumerate(network.node_ids)
        if level[node]
    ]


def _links(solution: Solution) -> list[LinkLoad]:
    network = solution.network
    load, cost = solution.evaluation.arc_load, solution.evaluation.arc_cost
    return [
        LinkLoad(
            source=network.node_ids[network.tail[arc]],
            target=network.node_ids[network.head[arc]],
            load_gbps=float(load[arc]) * network.rate_unit,
            utilisation=float(load[arc] / network.bandwidth[arc]),
            cost=float(cost[arc]) or None,
        )
        for arc in np.flatnonzero(load).tolist()
    ]


def _weight_range(network: Network) -> WeightRange | None:
    """Returns the paper's range for the cost weight. It needs a weight, a budget, and compute that is not free."""
    costs = network.unit_cost[network.top > 0]
    if not (network.rate.any() and network.latency_weight) or network.budget == np.inf or costs.min() < 1e-100:
        return None
    one_of_each = np.unique(network.flow_type, return_index=True)[1]
    radio = queue_delay(float(network.size.sum()), float(network.radio.max()))
    processing = queue_delay(float(network.processing_size[one_of_each].sum()), float(network.top.max()))
    return WeightRange(
        low=float((radio + processing) * network.time_unit / (costs.max() * network.budget)),
        high=float(network.sla.sum() * network.time_unit / (costs.min() * network.demand.sum())),
    )
