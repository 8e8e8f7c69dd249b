"""Networks as an operator has them: percentile SLAs, and compute that is the cheaper the farther away it is."""

import math
from typing import Any, NamedTuple

import networkx as nx

from app.formats.topology.draft import Role
from app.studies.generate import topology
from app.studies.generate.rings import Fibre, lay_fibre
from app.studies.generate.witness import Demand, Witness, round_up
from app.studies.recipe import Recipe
from solver.model.errors import parse
from solver.model.snapshot import MAX_LEVELS, Direction, Snapshot
from solver.problem.equations import queue_size

Range = tuple[float, float]


class _Service(NamedTuple):
    """A traffic type that generated networks have, with how much of it there is."""

    slas_ms: list[float]
    """The SLAs from which the seed picks one."""
    percentile: float | None
    message_size_mbit: float
    compute_factor: float
    direction: Direction
    cell_share: float
    """The share of cells that carry this type."""
    rate_gbps: float
    """The type's rate at a cell of middling traffic."""
    home: Role
    """The tier at which the rough plan processes this type."""


class _Tier(NamedTuple):
    """The compute of one tier's sites: the levels that they may have, and the ranges of their prices."""

    levels_gbps: list[list[int]]
    """The lists of levels from which the seed picks one for each site."""
    fixed_cost: Range
    unit_cost: Range


_SERVICES = {
    "control": _Service([1, 1.5, 2.5], 99.99, 0.0016, 5, "uplink", 0.45, 0.006, "hub"),
    "xr": _Service([6, 8, 12], 99, 0.12, 2.5, "downlink", 0.6, 0.11, "dc"),
    "cameras": _Service([15, 25, 40], 98, 0.2, 3.5, "uplink", 0.35, 0.05, "dc"),
    "video": _Service([60, 80], 95, 0.4, 0.8, "downlink", 1.0, 0.55, "cloud"),
    "sensors": _Service([150], None, 0.0008, 1.5, "uplink", 0.85, 0.0007, "cloud"),
}
TIERS: dict[Role, _Tier] = {
    "hub": _Tier([[1, 2, 4], [2, 4, 6], [3, 6]], (1.2, 3.2), (0.9, 1.5)),
    "dc": _Tier([[5, 10, 15, 20, 30, 40], [6, 12, 24, 36], [8, 16, 24, 32, 48, 64]], (5, 12), (0.45, 0.8)),
    "cloud": _Tier([[step * size for step in range(1, MAX_LEVELS + 1)] for size in (5, 10)], (0, 0), (0.22, 0.38)),
}
_EDGE_SITE_SHARE = 0.7
"""The share of hubs that have room for compute."""
BACKBONE_GBPS = 100
_TOLLS: dict[str, Range] = {"core": (0.01, 0.04), "transit": (0.08, 0.3)}
_RADIO_GBPS = [1.5, 2, 3, 5]
TRAFFIC_SPREAD = 0.4
"""The σ of a cell's log-normal traffic, and again of each flow's around that."""
_SLICE_SHARE = 0.25
"""The part of its SLA that the witness lets a flow spend in each of its two slices."""
MAX_LINK_USE, MAX_NODE_USE = 0.75, 0.85
_UNITS = {"cost": "EUR/h", "gbps_per_vcpu": 0.125}


def operator_network(recipe: Recipe) -> tuple[Snapshot, Witness]:
    """Generate an operator's network, and return it with the rough plan that it was sized for."""
    fibre = lay_fibre(recipe)
    sites, demands = _sites(fibre, recipe), _demands(fibre, recipe)
    witness = _place(fibre, sites, demands)
    _size_links(fibre, witness, recipe.ring_bandwidth)
    for host, booked in witness.booked_gbps.items():
        levels = sites[host]["levels_gbps"]
        sites[host]["levels_gbps"] = [level * math.ceil(booked / MAX_NODE_USE / max(levels)) for level in levels]
    slas = witness.slas(fibre.graph)
    if recipe.risks:
        _share_risks(fibre)
    document = {
        "nodes": [
            {"id": fibre.name(node)}
            | topology.coordinates((fibre.place(node).real, fibre.place(node).imag))
            | sites.get(node, {})
            | _risks(fibre.graph.nodes[node])
            for node in fibre.graph
        ],
        "links": _links(fibre, recipe),
        "traffic_types": [_traffic_type(kind, slas[kind]) for kind in _SERVICES if kind in slas],
        "ingresses": _ingresses(fibre, demands, recipe),
        "compute": {"levels_gbps": [], "unit_cost": 1},
        "max_utilisation": {"links": MAX_LINK_USE, "nodes": MAX_NODE_USE},
        "units": _UNITS,
        "cost_weight": recipe.cost_weight,
    }
    return parse(Snapshot, document), witness


def _sites(fibre: Fibre, recipe: Recipe) -> dict[int, dict[str, Any]]:
    """The nodes that can host, with their levels and prices. The first hub of each region is always one."""
    random, sites = recipe.stream("sites"), {}
    for role, tier in TIERS.items():
        for node in fibre.having(role):
            first = node == 0 or fibre.graph.nodes[node - 1]["role"] != role
            if role != "hub" or first or random.random() < _EDGE_SITE_SHARE:
                sites[node] = {
                    "levels_gbps": random.choice(tier.levels_gbps),
                    "fixed_cost": round(recipe.site_price * random.uniform(*tier.fixed_cost), 2),
                    "unit_cost": round(random.uniform(*tier.unit_cost), 2),
                } | ({} if role == "hub" else {"transit": False})
    return sites


def _demands(fibre: Fibre, recipe: Recipe) -> dict[int, list[Demand]]:
    random, choices = recipe.stream("traffic"), recipe.stream("slas")
    slas = {kind: choices.choice(service.slas_ms) for kind, service in _SERVICES.items()}
    popularity = {kind: choices.uniform(0.7, 1.3) for kind in _SERVICES}
    demands = {}
    for cell in fibre.having("cell"):
        busy = random.gauss(0, TRAFFIC_SPREAD)
        demands[cell] = [
            Demand(
                cell,
                kind,
                float(f"{service.rate_gbps * popularity[kind] * random.lognormvariate(busy, TRAFFIC_SPREAD):.3g}"),
                slas[kind],
                queue_size(service.message_size_mbit, service.percentile),
                service.compute_factor,
                downlink=service.direction == "downlink",
                radio_share=_SLICE_SHARE,
                processing_share=_SLICE_SHARE,
            )
            for kind, service in _SERVICES.items()
            if random.random() < service.cell_share
        ]
    return demands


def _place(fibre: Fibre, sites: dict[int, dict[str, Any]], demands: dict[int, list[Demand]]) -> Witness:
    """Make the rough plan: each flow goes whole to its hub, and from there to the nearest host of its type's tier."""
    witness, hubs = Witness(), fibre.having("hub")
    from_host = {}
    for role in TIERS:
        hosts = [node for node in fibre.having(role) if node in sites]
        from_host[role] = nx.multi_source_dijkstra_path(fibre.graph.subgraph(hubs + hosts), hosts, weight="delay_ms")
    for cell, flows in demands.items():
        *access, hub = fibre.backhaul[cell]
        for demand in flows:
            witness.book(demand, (*access, *from_host[_SERVICES[demand.kind].home][hub][::-1]), demand.rate_gbps)
    return witness


def _size_links(fibre: Fibre, witness: Witness, ring_gbps: float) -> None:
    """Give each link its usual bandwidth, or more if the witness needs it. A ring has one bandwidth all round."""
    links = fibre.graph.edges
    for first, second, link in links(data=True):
        usual, step = (ring_gbps, 0.5) if link["layer"] == "access" else (BACKBONE_GBPS, BACKBONE_GBPS)
        needed = max(witness.load_gbps[first, second], witness.load_gbps[second, first]) / MAX_LINK_USE
        link["bandwidth_gbps"] = usual if needed <= usual else round_up(needed, step)
    fibre.level_rings()


def _share_risks(fibre: Fibre) -> None:
    """Add shared risks: the access rings enter a hub by one duct, and a data centre shares its first hub's power."""
    graph = fibre.graph
    for ring in fibre.rings:
        for hub, cell in (ring[0], ring[1]), (ring[-1], ring[-2]):
            graph.edges[hub, cell]["risks"] = [f"{fibre.name(hub)}-duct"]
    for centre in fibre.having("dc"):
        for node in centre, min(graph[centre]):
            graph.nodes[node].setdefault("risks", []).append(f"{fibre.name(centre)}-power")


def _risks(fields: dict[str, Any]) -> dict[str, list[str]]:
    return {"risks": fields["risks"]} if "risks" in fields else {}


def _links(fibre: Fibre, recipe: Recipe) -> list[dict[str, Any]]:
    random = recipe.stream("tolls")

    def toll(layer: str) -> dict[str, float]:
        return {"unit_cost": round(recipe.transit_price * random.uniform(*_TOLLS[layer]), 3)} if layer in _TOLLS else {}

    return [
        {
            "source": fibre.name(first),
            "target": fibre.name(second),
            "bandwidth_gbps": link["bandwidth_gbps"],
            "delay_ms": link["delay_ms"],
        }
        | toll(link["layer"])
        | _risks(link)
        for first, second, link in fibre.graph.edges(data=True)
    ]


def _traffic_type(kind: str, sla_ms: float) -> dict[str, Any]:
    service = _SERVICES[kind]
    fields = "percentile", "message_size_mbit", "compute_factor", "direction"
    return {"id": kind, "max_latency_ms": sla_ms} | {field: getattr(service, field) for field in fields}


def _ingresses(fibre: Fibre, demands: dict[int, list[Demand]], recipe: Recipe) -> list[dict[str, Any]]:
    random = recipe.stream("radio")
    return [
        {
            "node": fibre.name(cell),
            "capacity_gbps": max(random.choice(_RADIO_GBPS), round_up(sum(flow.radio_gbps for flow in flows), 0.5)),
            "traffic_gbps": {flow.kind: flow.rate_gbps for flow in flows},
        }
        for cell, flows in demands.items()
    ]
