"""Finds the decisions of other algorithms for the snapshots of `sliceplan bench`."""

from pathlib import Path

from app.cli.arguments import ALGORITHMS
from app.cli.files import load_decisions
from app.cli.terminal import printable, say
from solver import Decisions, Snapshot
from solver.model.errors import InputError, quote


def load_others(flags: list[str], cases: dict[str, Snapshot]) -> dict[str, dict[str, Decisions | None]]:
    """Read the files that `--decisions` names, by snapshot and then by algorithm. A missing file gives None.

    All are read before any solve, so that a bad file cannot end a long run.
    """
    others: dict[str, dict[str, Decisions | None]] = {case: {} for case in cases}
    taken = set(ALGORITHMS)
    for flag in flags:
        name, _, place = flag.partition("=")
        if not name or not place:
            raise InputError(f"--decisions: should be NAME=FOLDER, such as mine=results, not {quote(flag)}.")
        if name in taken:
            raise InputError(f"--decisions: {quote(name)} already names an algorithm. Choose another name.")
        taken.add(name)
        files = _files(Path(place).expanduser(), list(cases))
        for case, snapshot in cases.items():
            others[case][name] = load_decisions(files[case], snapshot) if case in files else None
            if case not in files:
                say(printable(f"note: {place} has no {case}.json, so {name} is missing for that network."))
    return others


def _files(place: Path, cases: list[str]) -> dict[str, Path]:
    """The file for each snapshot that has one. A single snapshot may be given its file directly."""
    shown = printable(str(place))
    if not place.is_dir():
        if len(cases) > 1:
            raise InputError(f"--decisions: {shown} is no folder. Give one with a file for each snapshot.")
        return {cases[0]: place}
    if any(Path(case).name != case for case in cases):
        raise InputError("--decisions: files are matched by name, and two snapshots have the same. Rename one.")
    found = {path.stem: path for path in place.iterdir() if path.suffix.lower() == ".json" and path.stem in cases}
    if not found:
        example = printable(f"{cases[0]}.json")
        raise InputError(f"--decisions: no file in {shown} is named as a snapshot is. Name them like {example}.")
    return found
