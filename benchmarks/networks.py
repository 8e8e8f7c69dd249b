"""Generated networks that no algorithm was tuned to. `python -m benchmarks.networks FOLDER [SEED]` writes them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.snapshot_text import snapshot_text
from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver import Snapshot

_MIXED = {"mixed_bandwidths": True, "mixed_costs": True, "mixed_levels": True, "delays": True}
_RANDOM_100 = {"topology": "erdos-renyi", "nodes": 100, "ingresses": 3}
_METRO_30 = {"topology": "metro", "nodes": 30, "ingresses": 6}

SMALL_RECIPES: dict[str, dict[str, Any]] = {
    "random-100": _RANDOM_100,
    "random-100-mixed": _RANDOM_100 | _MIXED | {"ingresses": 6},
    "metro-30": _METRO_30,
    "metro-30-mixed": _METRO_30 | _MIXED,
    "metro-30-large-flows": _METRO_30 | {"large_flows": 3},
    "metro-100-few-hosts": _METRO_30 | {"nodes": 100, "host_share": 0.15, "delays": True},
    "metro-100-everything": _METRO_30 | _MIXED | {"nodes": 100, "ingresses": 10, "host_share": 0.4, "large_flows": 2},
}
LARGE_RECIPES: dict[str, dict[str, Any]] = {
    "random-1000": {"topology": "erdos-renyi", "nodes": 1000},
    "metro-1000-mixed": _MIXED | {"nodes": 1000},
    "random-10000": {"topology": "erdos-renyi", "nodes": 10_000},
    "metro-20000-32-types": {"nodes": 20_000, "ingresses": 5000, "types": 32},
}
RECIPES = SMALL_RECIPES | {name: recipe for name, recipe in LARGE_RECIPES.items() if recipe["nodes"] <= 1000}
OPERATOR_RECIPES: dict[str, dict[str, Any]] = {
    f"operator-{name}": {"topology": "operator"} | fields
    for name, fields in {
        "30": {"cells": 30},
        "100": {"cells": 100},
        "100-tight-rings": {"cells": 100, "ring_cells": 10, "ring_bandwidth": 1},
        "100-dear-transit": {"cells": 100, "transit_price": 3, "site_price": 0.5},
        "400": {"cells": 400},
        "2000": {"cells": 2000},
    }.items()
}


def network(name: str, seed: int) -> Snapshot:
    """Generate the benchmark network of this name."""
    return generate(Recipe(**(SMALL_RECIPES | LARGE_RECIPES | OPERATOR_RECIPES)[name], seed=seed))


def main(folder: Path, seed: Annotated[int, typer.Argument(min=0)] = 0) -> None:
    """Write each network in the paper's model, of up to 1,000 nodes, into FOLDER."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in RECIPES:
        (folder / f"{name}.json").write_text(snapshot_text(network(name, seed)) + "\n")


if __name__ == "__main__":
    typer.run(main)
