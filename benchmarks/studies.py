"""Generated growth studies. `python -m benchmarks.studies FOLDER [SEED]` writes them."""

from pathlib import Path
from random import Random
from typing import Annotated, Any

import networkx as nx
import typer

from app.cli.snapshot_text import snapshot_text
from benchmarks.networks import network
from benchmarks.shapes import CELLS, SHAPES, VARIANTS, shaped
from solver import Snapshot, Study
from solver.model.change import apply_change
from solver.model.errors import parse
from solver.model.horizon import capacities

Document = dict[str, Any]

LARGE = "operator-400"
_GROWTH = 1.45
_FASTER = {"xr": 1.15}
"""These types grow by this factor more than the others, in each period."""
_PORTS = {2.5: 3000, 5: 6000, 10: 11_000, 25: 20_000, 100: 40_000, 400: 110_000, 1600: 300_000}
"""What it costs to raise a link, by the bandwidth in Gb/s."""
_CELLS_PER_FIBRE = 8


def fresh_study(shape: str, variant: str, seed: int, cells: int = CELLS, periods: int = 3) -> tuple[Snapshot, Study]:
    """Generate a network of one shape and variant, with a growth study for it."""
    return study_of(shaped(shape, variant, seed, cells), seed, periods)


def large_study(seed: int) -> tuple[Snapshot, Study]:
    """Generate an operator's network of 400 cells, with a growth study of five periods."""
    return study_of(network(LARGE, seed), seed, 5, growth=1.3)


def study_of(snapshot: Snapshot, seed: int, periods: int, growth: float = _GROWTH) -> tuple[Snapshot, Study]:
    """Make a growth study for a snapshot. Return the snapshot with the unlaid fibres added, and the study.

    Faster ports, more radio and more servers are on offer everywhere, and new fibre for the farthest cells.
    """
    random, had = Random(f"study {seed}"), capacities(snapshot)
    sites = {asset.names[0]: max(levels) for asset, levels in had.items() if asset.kind == "node" and levels}
    upgrades: list[Document] = []
    for gbps, cost in _PORTS.items():
        if links := [[link.source, link.target] for link in snapshot.links if 1 < gbps / link.bandwidth_gbps <= 16]:
            upgrades.append({"id": f"{gbps:g}G", "links": links, "bandwidth_gbps": gbps, "cost": cost})
    radio = 4 * max(entry.capacity_gbps for entry in snapshot.ingresses)
    upgrades.append({"id": "carrier", "ingresses": "all", "capacity_gbps": radio, "cost": 6000})
    for site, top in sites.items():
        if len(had[next(asset for asset in had if asset == ("node", (site,)))]) <= 13:
            cost = round(2500 * top**0.6 * random.uniform(1, 2), -2)
            upgrades.append(
                {"id": f"servers-{site}", "nodes": [site], "levels_gbps": [1.5 * top, 2 * top, 4 * top], "cost": cost}
            )
    fibres = _fibres(snapshot, list(sites))
    for ends in fibres:
        upgrades.append(
            {
                "id": "fibre-" + "-".join(ends),
                "links": [ends],
                "bandwidth_gbps": 10,
                "cost": 1000 * random.randint(10, 25),
            }
        )
    unlaid = [{"source": cell, "target": site, "bandwidth_gbps": 0, "delay_ms": 0.05} for cell, site in fibres]
    kinds = [kind.id for kind in snapshot.traffic_types]
    years = [
        {"id": str(2030 + year), "growth": {kind: round((growth * _FASTER.get(kind, 1)) ** year, 3) for kind in kinds}}
        for year in range(1, periods + 1)
    ]
    study = parse(Study, {"periods": years, "discount_rate": 0.08, "upgrades": upgrades})
    return apply_change(snapshot, {"links": unlaid}), study


def _fibres(snapshot: Snapshot, sites: list[str]) -> list[list[str]]:
    """The ends of new fibres: from each of the cells that are most hops from any site, to its nearest site."""
    from_sites = nx.multi_source_dijkstra_path(nx.Graph((link.source, link.target) for link in snapshot.links), sites)
    far = sorted(
        (entry.node for entry in snapshot.ingresses if len(from_sites[entry.node]) > 2),
        key=lambda cell: -len(from_sites[cell]),
    )
    return [[cell, from_sites[cell][0]] for cell in far[: len(snapshot.ingresses) // _CELLS_PER_FIBRE]]


def main(folder: Path, seed: Annotated[int, typer.Argument(min=0)] = 0) -> None:
    """Write a snapshot and its study into FOLDER for each variant of each shape, and for 400 cells."""
    folder.mkdir(parents=True, exist_ok=True)
    studies = {f"{shape}-{variant}": fresh_study(shape, variant, seed) for shape in SHAPES for variant in VARIANTS}
    for name, (snapshot, study) in (studies | {LARGE: large_study(seed)}).items():
        (folder / f"{name}.json").write_text(snapshot_text(snapshot) + "\n")
        (folder / f"{name}.study.json").write_text(study.to_json(indent=1) + "\n")


if __name__ == "__main__":
    typer.run(main)
