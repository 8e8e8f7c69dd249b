"""The chosen levels and routes as a plan, with the figures that `verify` asks for."""

from collections import defaultdict

from benchmarks.peer.network import Hop, PeerNetwork, Route, by_pool
from solver import Plan
from solver.model.plan import ActiveNode, Flow, Piece, Pool
from solver.problem.equations import compute_for, objective, queue_delay, transit_cost


def write_plan(network: PeerNetwork, levels: dict[str, float], routes: list[Route]) -> Plan:
    """Write the peer's levels and routes as a plan, with its slices, latencies and cost."""
    loads: dict[Hop, float] = defaultdict(float)
    for route in routes:
        for hop in route.demand.hops(route.path):
            loads[hop] += route.demand.rate
    headroom, compute = {route: route.headroom for route in routes}, {route: route.compute for route in routes}
    pools: dict[str, list[Pool]] = defaultdict(list)
    for (host, kind), members in by_pool(routes).items():
        most = max(route.headroom for route in members)
        headroom |= dict.fromkeys(members, most)
        compute |= {route: route.compute + most / len(members) for route in members}
        pools[host].append(Pool(traffic_type=kind, compute_gbps=sum(compute[route] for route in members)))
    flows = [_flow(network, route, loads, compute[route], headroom[route]) for route in routes]
    slowest = {flow.traffic_type: flow.latency_ms for flow in sorted(flows, key=lambda flow: flow.latency_ms)}
    cost = sum(network.prices[host][level] for host, level in levels.items())
    cost += sum(transit_cost(network.toll(route), route.demand.rate) for route in routes)
    latency, weight = sum(slowest.values()), network.snapshot.cost_weight
    return Plan(
        status="feasible",
        objective=cost if weight is None else objective(1.0, latency, weight, cost),
        total_latency_ms=latency,
        cost=cost,
        nodes=[ActiveNode(id=host, capacity_gbps=level, pools=pools.get(host)) for host, level in levels.items()],
        flows=flows,
    )


def _flow(network: PeerNetwork, route: Route, loads: dict[Hop, float], compute: float, headroom: float) -> Flow:
    demand, work = route.demand, route.demand.kind.compute_factor
    processing_ms = queue_delay(compute_for(work, demand.size), headroom)
    links_ms = network.links_ms(demand, route.path, loads)
    return Flow(
        ingress=demand.ingress,
        traffic_type=demand.kind.id,
        rate_gbps=demand.rate,
        slice_gbps=demand.rate + demand.radio_headroom,
        latency_ms=demand.kind.fixed_latency_ms + demand.radio_ms + links_ms + processing_ms,
        pieces=[Piece(node=route.host, share=1, compute_gbps=compute, path=list(route.path))],
    )
