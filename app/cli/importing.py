"""`sliceplan import`: makes a snapshot from a topology file and tables."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.files import STDIN, read_file, refuse_shared_stdin
from app.cli.options import flags_for
from app.cli.snapshot_text import snapshot_text
from app.cli.terminal import say
from app.formats.topology import topohub
from app.formats.topology.edge_planning import FILE_NAMES
from app.formats.topology.options import ImportOptions
from app.formats.trace import MAX_TRACE_BYTES
from solver.model.snapshot import MAX_BYTES

DEFAULTS = {
    "delay_unit": "ms",
    "length_unit": "km",
    "fixed_latency": "0",
    "percentile": "mean",
    "message_size": "1 Mbit",
    "compute_factor": "1",
    "direction": "uplink",
    "split": "yes",
    "pooled": "no",
    "protected": "no",
    "dedicated": "no",
    "queue": "tightest SLA first",
    "radio_capacity": "fitted to the traffic",
    "hosts": "all",
    "levels": "fitted to the network",
    "budget": "all top levels together, or none with --cheapest",
    "cost_weight": "fitted to the network",
    "unit_cost": "0.1",
    "fixed_cost": "0",
    "link_cost": "0",
}
"""For the help: what an import assumes where neither this option nor the source says anything."""


@flags_for("options", defaults=DEFAULTS)
def import_(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A file, a Topo4EdgePlanning folder, or topohub:NAME.")
    ],
    options: ImportOptions,
    traffic: Annotated[
        Path | None, typer.Option(metavar="CSV", help="The traffic, as ingress,traffic_type,rate_gbps.")
    ] = None,
    nodes: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV or GeoJSON table of nodes, such as node,levels_gbps,unit_cost."),
    ] = None,
    links: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A table of links, which replace those of a snapshot.")
    ] = None,
) -> None:
    """Make a snapshot from a topology file.

    It reports every conversion and assumption. It also reads a snapshot, so you can use it to change one. A flag for
    traffic types takes one value for all types, values such as video=2, or both. Use semicolons in a list whose items
    hold commas.
    """
    from app.formats.topology.entry import File, import_network

    def load(path: Path, limit: int = MAX_BYTES) -> File:
        return File("standard input" if path == STDIN else str(path), read_file(path, bytes, limit))

    refuse_shared_stdin(Path(source), traffic, nodes, links)
    if source.startswith(topohub.PREFIX):
        files = [File(source, topohub.topohub_file(source.removeprefix(topohub.PREFIX)).read_bytes())]
    else:
        files = list(map(load, _paths(Path(source))))
    traffic_file = load(traffic, MAX_TRACE_BYTES) if traffic else None
    nodes_file, links_file = (load(path) if path else None for path in (nodes, links))
    print(snapshot_text(import_network(files, options, traffic_file, say, nodes_file, links_file)))


def _paths(path: Path) -> list[Path]:
    if path != STDIN and path.is_dir():
        return sorted(child for child in path.iterdir() if child.name.lower() in FILE_NAMES)
    return [path]
