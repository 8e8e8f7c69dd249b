"""Networks in the paper's model, with traffic at its magnitudes."""

import math
from random import Random
from typing import Any

import networkx as nx

from app.studies.generate import topology
from app.studies.generate.witness import Demand, Witness, place, round_up
from app.studies.recipe import Recipe
from solver.model.errors import parse
from solver.model.snapshot import Snapshot

_TYPES = {"control": 1.0, "vr": 1.5, "gaming": 2.0, "video": 3.0, "iot": 3.5}
_LEVELS_GBPS = [30, 40, 50]
_OTHER_LEVELS_GBPS = [[10, 20], [15, 25, 35], [40, 60, 80]]
_BANDWIDTHS_GBPS = [25, 40, 40, 100, 100, 100, 200, 400]
_UNIT_COST = 0.1
_INGRESS_GBPS = (30.0, 60.0)
_MAX_LINK_USE = 0.8
_BUDGET_SLACK = 1.4
"""The budget is this many times the compute that the rough plan switches on."""
_WEIGHT_FOR_ONE_INGRESS = 0.3
"""The cost weight times the number of ingresses, since cost grows with them and latency does not.

It gives the paper's weight of 0.1 for the paper's three ingresses.
"""


def paper_network(recipe: Recipe) -> tuple[Snapshot, Witness]:
    """Generate a network in the paper's model, and return it with the rough plan that it was sized for."""
    graph = _graph(recipe)
    levels = _equip(graph, recipe)
    demands = _demands(recipe)
    witness = place(graph, {host: max(own) for host, own in levels.items()}, demands)
    _widen_links(graph, witness)
    compute_gbps = _enlarge_hosts(levels, witness)
    document = {
        "nodes": [_node(node, fields, levels.get(node, [])) for node, fields in graph.nodes.items()],
        "links": [{"source": f"n{u}", "target": f"n{v}"} | fields for u, v, fields in graph.edges(data=True)],
        "traffic_types": [{"id": kind, "max_latency_ms": sla} for kind, sla in witness.slas(graph).items()],
        "ingresses": _ingresses(demands, recipe.stream("radio")),
        "compute": {
            "levels_gbps": _LEVELS_GBPS,
            "budget_gbps": round_up(_BUDGET_SLACK * compute_gbps, 10),
            "unit_cost": _UNIT_COST,
        },
        "cost_weight": float(f"{_WEIGHT_FOR_ONE_INGRESS / len(demands):.2g}"),
    }
    return parse(Snapshot, document), witness


def _graph(recipe: Recipe) -> "nx.Graph[int]":
    random, bandwidths = recipe.stream("topology"), recipe.stream("bandwidths")
    graph: nx.Graph[int] = nx.empty_graph(recipe.nodes)
    if recipe.topology == "metro":
        sites = topology.metro_sites(recipe.nodes, random)
        graph.add_nodes_from((node, topology.coordinates(site)) for node, site in enumerate(sites))
        edges = topology.metro(sites, recipe.link_count, random)
        lengths_km = [math.dist(sites[u], sites[v]) for u, v in edges]
    else:
        edges = topology.erdos_renyi(recipe.nodes, recipe.link_count, random)
        lengths_km = [random.uniform(1, 5) for _ in edges]
    for edge, length in zip(edges, lengths_km, strict=True):
        graph.add_edge(*edge, bandwidth_gbps=bandwidths.choice(_BANDWIDTHS_GBPS) if recipe.mixed_bandwidths else 100)
        if recipe.delays:
            graph.edges[edge]["delay_ms"] = round(length * topology.FIBRE_MS_PER_KM, 4)
    return graph


def _equip(graph: "nx.Graph[int]", recipe: Recipe) -> dict[int, list[int]]:
    """Choose the hosts, price them, and return their levels."""
    hosts = sorted(recipe.stream("hosts").sample(range(recipe.nodes), math.ceil(recipe.host_share * recipe.nodes)))
    costs, sizes = recipe.stream("costs"), recipe.stream("levels")
    if recipe.mixed_costs:
        graph.add_nodes_from((host, {"unit_cost": round(_UNIT_COST * costs.uniform(0.6, 1.6), 3)}) for host in hosts)
    choices = [_LEVELS_GBPS] * 3 + (_OTHER_LEVELS_GBPS if recipe.mixed_levels else [])
    return {host: sizes.choice(choices) for host in hosts}


def _demands(recipe: Recipe) -> dict[int, list[Demand]]:
    random, large = recipe.stream("traffic"), recipe.stream("large flows")
    more = {f"type{number}": 1 + number / 2 for number in range(len(_TYPES) + 1, recipe.types + 1)}
    slas = dict(list((_TYPES | more).items())[: recipe.types])
    top_gbps = max(map(max, [_LEVELS_GBPS, *(_OTHER_LEVELS_GBPS if recipe.mixed_levels else [])]))
    demands = {}
    for rank, ingress in enumerate(random.sample(range(recipe.nodes), recipe.ingress_count)):
        total, weights = random.uniform(*_INGRESS_GBPS), {kind: random.uniform(1, 6) for kind in slas}
        rates = {
            kind: min(total * weight / sum(weights.values()), max(_LEVELS_GBPS) * 0.8)
            for kind, weight in weights.items()
        }
        if rank < recipe.large_flows:
            rates[large.choice(list(slas))] = top_gbps * large.uniform(1.1, 1.7)
        demands[ingress] = [Demand(ingress, kind, round(rate, 1), slas[kind]) for kind, rate in rates.items()]
    return dict(sorted(demands.items()))


def _widen_links(graph: "nx.Graph[int]", witness: Witness) -> None:
    for hop, load in witness.load_gbps.items():
        link, needed = graph.edges[hop], load / _MAX_LINK_USE
        if link["bandwidth_gbps"] < needed:
            link["bandwidth_gbps"] = next((size for size in _BANDWIDTHS_GBPS if size >= needed), round_up(needed, 400))


def _enlarge_hosts(levels: dict[int, list[int]], witness: Witness) -> int:
    """Multiply the levels of an overbooked host. Return the capacity that the witness switches on."""
    total = 0
    for host, booked in witness.booked_gbps.items():
        needed = booked - 1e-9  # A host that was filled to the brim is not overbooked by a rounding error.
        levels[host] = [level * math.ceil(needed / max(levels[host])) for level in levels[host]]
        total += min(level for level in levels[host] if level >= needed)
    return total


def _node(node: int, fields: dict[str, Any], levels: list[int]) -> dict[str, Any]:
    return {"id": f"n{node}"} | fields | ({} if levels == _LEVELS_GBPS else {"levels_gbps": levels})


def _ingresses(demands: dict[int, list[Demand]], random: Random) -> list[dict[str, Any]]:
    return [
        {
            "node": f"n{ingress}",
            "capacity_gbps": math.ceil(sum(flow.radio_gbps for flow in flows) + random.uniform(0, 12)),
            "traffic_gbps": {flow.kind: flow.rate_gbps for flow in flows},
        }
        for ingress, flows in demands.items()
    ]
