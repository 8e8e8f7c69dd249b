"""`sliceplan import`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.files import STDIN, read_file, refuse_shared_stdin
from app.cli.options import flags_for
from app.cli.snapshot_text import snapshot_text
from app.cli.terminal import say
from app.formats.topology import hub
from app.formats.topology.edge_planning import FILE_NAMES
from app.formats.topology.options import ImportOptions
from app.formats.trace import MAX_TRACE_BYTES
from solver.model.snapshot import MAX_BYTES


@flags_for("options")
def import_(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A file, a Topo4EdgePlanning folder, topohub:NAME, or -.")
    ],
    options: ImportOptions,
    traffic: Annotated[
        Path | None, typer.Option(metavar="CSV", help="The traffic, as ingress,traffic_type,rate_gbps.")
    ] = None,
    nodes: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Nodes' settings in CSV or GeoJSON, as node,levels_gbps,unit_cost."),
    ] = None,
) -> None:
    """Print a topology file as a snapshot.

    Reads GraphML, GML, GEXF, node-link JSON, a CSV of links, SNDlib, FNSS, pyNTM, NetBox's cables and RFC 8345.
    Every conversion and default is reported on standard error.
    """
    from app.formats.topology.entry import File, import_network

    def load(path: Path, limit: int = MAX_BYTES) -> File:
        return File("standard input" if path == STDIN else str(path), read_file(path, bytes, limit))

    refuse_shared_stdin(Path(source), traffic, nodes)
    if source.startswith(hub.PREFIX):
        files = [File(source, hub.topohub_file(source.removeprefix(hub.PREFIX)).read_bytes())]
    else:
        files = list(map(load, _paths(Path(source))))
    traffic_file = load(traffic, MAX_TRACE_BYTES) if traffic else None
    print(snapshot_text(import_network(files, options, traffic_file, say, load(nodes) if nodes else None)))


def _paths(path: Path) -> list[Path]:
    if path != STDIN and path.is_dir():
        return sorted(child for child in path.iterdir() if child.name.lower() in FILE_NAMES)
    return [path]
