"""The example network that `serve --demo` plans."""

from importlib.resources import files

from app.formats.documents import read_snapshot
from app.studies.pooling import with_pools
from solver.model.snapshot import Snapshot


def demo_network() -> Snapshot:
    """Read examples/operator.json, and pool every type. The package links to that file, so a wheel carries a copy."""
    return with_pools(read_snapshot(files("app.studies").joinpath("operator.json").read_bytes()))
