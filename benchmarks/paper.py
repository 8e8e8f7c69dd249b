"""The paper's networks, read from a copy of its authors' Topo4EdgePlanning, and the figures that it prints for them."""

from pathlib import Path
from typing import NamedTuple

from app.cli.files import read_file
from app.formats.topology.edge_planning import FILE_NAMES
from app.formats.topology.entry import File, import_network
from app.formats.topology.options import ImportOptions
from app.studies.parameters import find_parameter
from solver import Snapshot
from solver.model.errors import InputError


class PaperCase(NamedTuple):
    """One of the paper's networks, perhaps with one parameter scaled."""

    folder: str
    varied: tuple[str, float] | None = None
    """A parameter of `sweep`, and its factor."""
    published: float | None = None
    """The objective that the paper gives for NESF."""

    @property
    def name(self) -> str:
        return f"{self.folder}, {self.varied[0]} × {self.varied[1]:g}" if self.varied else self.folder


CASES = (
    PaperCase("10N20E", published=2.277),
    PaperCase("80N120E", published=9.70),
    PaperCase("80N120E", ("radio", 2), 3.73),
    PaperCase("80N120E", ("sla", 1.5), 9.48),
    PaperCase("80N120E", ("bandwidth", 0.1)),
    PaperCase("100N150E"),
    PaperCase("citta_studi"),
    PaperCase("citta_studi", ("bandwidth", 0.6), 12.58),
    PaperCase("citta_studi", ("radio", 1.5), 6.60),
)


def paper_network(root: Path, case: PaperCase) -> Snapshot:
    """Import a case's snapshot from the copy of Topo4EdgePlanning at `root`."""
    if not (folder := root / case.folder).is_dir():
        raise InputError(f"{root} has no folder {case.folder}. Give a copy of github.com/bnxng/Topo4EdgePlanning.")
    files = [File(name, read_file(folder / name, bytes)) for name in FILE_NAMES]
    snapshot = import_network(files, ImportOptions(), None, lambda _: None)
    return find_parameter(case.varied[0], snapshot).apply(snapshot, case.varied[1]) if case.varied else snapshot
