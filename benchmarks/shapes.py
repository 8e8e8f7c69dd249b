"""Fresh networks of the shapes that operators have. `python -m benchmarks.shapes FOLDER [SEED]` writes them."""

import math
from collections.abc import Callable
from itertools import pairwise, product
from pathlib import Path
from random import Random
from typing import Annotated, Any, NamedTuple

import networkx as nx
import typer

from app.cli.snapshot_text import snapshot_text
from app.studies.pooling import with_pools
from benchmarks import layouts
from benchmarks.first_fit import unserved_ingresses
from benchmarks.layouts import Layout, Range
from solver import Snapshot
from solver.model.errors import parse

Document = dict[str, Any]


class _Service(NamedTuple):
    sla_ms: float
    percentile: float | None
    message_size_mbit: float
    compute_factor: float
    direction: str
    priority: int
    cell_share: float
    """The share of cells that have traffic of this type."""
    rate_gbps: Range
    """The range of its rate at a cell, before the shape's factor on traffic."""


_CONTROL = _Service(3, 99.9, 0.002, 4, "uplink", 3, 0.7, (0.001, 0.006))
_XR = _Service(10, 99, 0.1, 3, "downlink", 2, 0.48, (0.02, 0.2))
_SENSORS = _Service(100, None, 0.001, 2, "uplink", 1, 1.0, (0.0001, 0.002))
_VIDEO = _Service(50, 95, 0.5, 1, "downlink", 0, 1.0, (0.2, 1.1))


class _Shape(NamedTuple):
    lay_out: Callable[[Layout], None]
    traffic: float
    """A factor on the rates of a middling cell."""
    radio_gbps: float
    """The radio capacity of a middling cell."""
    spread: float = 0.0
    """The σ of a log-normal factor on each cell's rates and radio."""
    control: _Service = _CONTROL
    xr: _Service = _XR
    video: _Service = _VIDEO
    link_cap: float = 0.8
    node_cap: float = 0.9

    @property
    def services(self) -> dict[str, _Service]:
        return {"control": self.control, "xr": self.xr, "sensors": _SENSORS, "video": self.video}


_SHAPES = {
    "microwave": _Shape(layouts.microwave, 0.25, 1.2),
    "mesh": _Shape(layouts.mesh, 0.5, 2),
    "highway": _Shape(layouts.highway, 0.3, 1.5, control=_CONTROL._replace(sla_ms=1, rate_gbps=(0.03, 0.18))),
    "backbone": _Shape(layouts.backbone, 5, 16, spread=0.9),
    "spokes": _Shape(layouts.spokes, 1, 3, control=_CONTROL._replace(sla_ms=1.2), xr=_XR._replace(sla_ms=6)),
    "rings": _Shape(
        layouts.rings,
        1,
        4,
        control=_Service(2, 99.99, 0.002, 3, "uplink", 3, 1.0, (0.012, 0.04)),
        xr=_Service(15, 99.99, 0.14, 4, "downlink", 2, 0.35, (0.06, 0.15)),
        video=_Service(300, 98, 0.012, 1, "downlink", 0, 1.0, (0.35, 1.05)),
        link_cap=0.7,
        node_cap=0.8,
    ),
}
SHAPES = tuple(_SHAPES)
VARIANTS = ("plain", "peaks", "protected", "pooled")
CELLS, MIN_CELLS = 48, 8

_PROTECTED = ("control", "xr")
_PEAK_OVER_RATE = (1.1, 1.5)
_DRIFT = (0.6, 1.15)
_NOISE = 0.08
"""The σ of the log-normal factor on each flow, from one slot to the next."""
_RISE_LIMITS = (math.inf, 1.15, 1.1, 1.05)
"""A slot that does not fit is tried again with no flow rising by more than the next of these factors."""
_UPGRADE, _MAX_UPGRADES = 1.15, 40


def shaped(shape: str, variant: str, seed: int, cells: int = CELLS) -> Snapshot:
    """Generate a network of one shape and variant.

    It has a plan that serves all traffic and reserves all peaks, though some flows may stay exposed. The variants of
    one shape and seed have the same layout and the same measured traffic.
    """
    for what, name, known in ("shape", shape, SHAPES), ("variant", variant, VARIANTS):
        if name not in known:
            raise ValueError(f'unknown {what} "{name}". Choose from {", ".join(known)}.')
    if cells < MIN_CELLS:
        raise ValueError(f"a network needs at least {MIN_CELLS} cells, not {cells}.")
    recipe, layout = _SHAPES[shape], Layout(cells, Random(f"layout {shape} {seed}"))
    recipe.lay_out(layout)
    ingresses = {cell: _ingress(cell, recipe, Random(f"traffic {shape} {seed} {cell}")) for cell in layout.cells}
    if variant == "peaks":
        random = Random(f"peaks {shape} {seed}")
        for ingress in ingresses.values():
            rates = ingress["traffic_gbps"].items()
            ingress["peak_gbps"] = {kind: _rounded(rate * random.uniform(*_PEAK_OVER_RATE)) for kind, rate in rates}
    for _ in range(_MAX_UPGRADES):
        snapshot = _snapshot(recipe, layout.graph, list(ingresses.values()), protected=variant == "protected")
        if not (short := unserved_ingresses(snapshot)):
            return with_pools(snapshot) if variant == "pooled" else snapshot
        _upgrade(layout.graph, [ingresses[cell] for cell in short])
    raise RuntimeError(f"no upgrade makes room for {', '.join(short)} in {shape}-{variant} of seed {seed}.")


def next_slot(snapshot: Snapshot, seed: int) -> Snapshot:
    """The same network a slot later: all rates and peaks have drifted together, with some noise on each flow.

    Flows rise only as far as a first fit shows that there is room, so a network that had a plan still has one.
    """
    random = Random(f"next slot {seed}")
    common = random.uniform(*_DRIFT)
    flows = sorted(snapshot.flow_rates() | snapshot.peak_rates())
    factors = {flow: common * random.lognormvariate(0, _NOISE) for flow in flows}
    for limit in _RISE_LIMITS:
        if not unserved_ingresses(later := _scaled(snapshot, factors, limit)):
            return later
    return _scaled(snapshot, factors, 1.0)


def _scaled(snapshot: Snapshot, factors: dict[tuple[str, str], float], limit: float) -> Snapshot:
    document = snapshot.to_dict()
    for ingress in document["ingresses"]:
        for rates in ingress["traffic_gbps"], ingress.get("peak_gbps", {}):
            for kind in rates:
                rates[kind] *= min(limit, factors.get((ingress["node"], kind), 1.0))
    return parse(Snapshot, document)


def _ingress(cell: str, recipe: _Shape, random: Random) -> Document:
    size = min(random.lognormvariate(0, recipe.spread), math.exp(2 * recipe.spread))
    rates = {
        kind: _rounded(size * recipe.traffic * random.uniform(*service.rate_gbps))
        for kind, service in recipe.services.items()
        if random.random() < service.cell_share
    }
    return {"node": cell, "capacity_gbps": _rounded(size * recipe.radio_gbps), "traffic_gbps": rates}


def _snapshot(recipe: _Shape, graph: "nx.Graph[str]", ingresses: list[Document], *, protected: bool) -> Snapshot:
    fields = "percentile", "message_size_mbit", "compute_factor", "direction", "priority"
    kinds = [
        {"id": kind, "max_latency_ms": service.sla_ms, "protected": protected and kind in _PROTECTED}
        | {field: getattr(service, field) for field in fields}
        for kind, service in recipe.services.items()
    ]
    document = {
        "nodes": [{"id": node} | settings for node, settings in graph.nodes(data=True) if settings],
        "links": [{"source": source, "target": target} | link for source, target, link in graph.edges(data=True)],
        "traffic_types": kinds,
        "ingresses": ingresses,
        "compute": {"levels_gbps": [], "unit_cost": 1},
        "max_utilisation": {"links": recipe.link_cap, "nodes": recipe.node_cap},
    }
    return parse(Snapshot, document)


def _upgrade(graph: "nx.Graph[str]", ingresses: list[Document]) -> None:
    """Grow these ingresses' radios, their nearest sites and the links between them by one small step."""
    sites = [node for node in graph if "levels_gbps" in graph.nodes[node]]
    from_sites = nx.multi_source_dijkstra_path(graph, sites, weight="delay_ms")
    paths = [from_sites[ingress["node"]] for ingress in ingresses]
    for ingress in ingresses:
        ingress["capacity_gbps"] = _rounded(ingress["capacity_gbps"] * _UPGRADE)
    for hop in {hop for path in paths for hop in pairwise(path)}:
        graph.edges[hop]["bandwidth_gbps"] = _rounded(graph.edges[hop]["bandwidth_gbps"] * _UPGRADE)
    for site in {path[0] for path in paths}:
        levels = graph.nodes[site]["levels_gbps"]
        levels[-1] = _rounded(levels[-1] * _UPGRADE)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def main(folder: Path, seed: Annotated[int, typer.Argument(min=0)] = 0) -> None:
    """Write each variant of each shape into FOLDER."""
    folder.mkdir(parents=True, exist_ok=True)
    for shape, variant in product(SHAPES, VARIANTS):
        name = shape if variant == "plain" else f"{shape}-{variant}"
        (folder / f"{name}.json").write_text(snapshot_text(shaped(shape, variant, seed)) + "\n")


if __name__ == "__main__":
    typer.run(main)
