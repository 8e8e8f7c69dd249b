"""File arguments, any of which may be `-` for standard input."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from app.cli.terminal import printable, say
from app.formats.documents import MAX_PLAN_BYTES, read_decisions, read_plan, read_snapshot
from app.formats.topology.draft import report_lookalikes
from solver.model.decisions import Decisions
from solver.model.errors import InputError, InputFault
from solver.model.plan import Plan
from solver.model.snapshot import MAX_BYTES, Snapshot

STDIN = Path("-")
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")

Content = TypeVar("Content")


def read_file(path: Path, reader: Callable[[bytes], Content], limit: int = MAX_BYTES) -> Content:
    """Give the file's bytes to `reader`. Whatever is wrong is reported with the file's name."""
    with blaming(path):
        return reader(_read_bytes(path, limit))


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before each fault of an `InputError` that is raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(InputFault((), f"{file_name(path)}: {problem}") for problem in error.problems) from None


def file_name(path: Path) -> str:
    """A file's name as messages show it."""
    return "standard input" if path == STDIN else printable(str(path))


def load_snapshot(path: Path) -> Snapshot:
    """Read a snapshot, and warn of node ids that look like misspellings of each other."""
    snapshot = read_file(path, read_snapshot)
    report_lookalikes(sorted(snapshot.node_ids()), "nodes", say)
    return snapshot


def load_snapshots(sources: list[Path]) -> dict[str, Snapshot]:
    """Read the snapshots in some files and folders, by name. A folder's other JSON files are skipped.

    All are read at once, so that a bad one cannot end a long run.
    """
    refuse_shared_stdin(*sources)
    found = {}
    for source in sources:
        if not source.is_dir():
            found[source] = load_snapshot(source)
            continue
        for path in sorted(path for path in source.iterdir() if path.suffix.lower() == ".json"):
            try:
                found[path] = load_snapshot(path)
            except InputError as error:
                say(f"skipped {error.problems[0]}")
    if not found:
        raise InputError("no snapshot was found. Give a folder with .json snapshots in it, or the files themselves.")
    ambiguous = len({path.stem for path in found}) < len(found)
    return {str(path) if ambiguous else path.stem: snapshot for path, snapshot in found.items()}


def load_plan(path: Path) -> Plan:
    """Read a plan from a JSON file."""
    return read_file(path, read_plan, MAX_PLAN_BYTES)


def load_decisions(path: Path, snapshot: Snapshot) -> Decisions:
    """Read another algorithm's decisions. They are checked here, so that an error names their file."""
    from solver.verifier.decisions import check_decisions

    def read(data: bytes) -> Decisions:
        check_decisions(snapshot, decisions := read_decisions(data))
        return decisions

    return read_file(path, read, MAX_PLAN_BYTES)


def refuse_shared_stdin(*paths: Path | None) -> None:
    """Refuse more than one `-` among a command's files, since standard input holds one document."""
    if paths.count(STDIN) > 1:
        raise InputError("only one file can be read from standard input. Give the others by name.")


def check_writable(path: Path | None) -> None:
    """Refuse an output file that cannot be written before the work is done, rather than after it."""
    if path is None:
        return
    if path == STDIN:
        raise InputError("this output cannot go to standard output, which carries the result. Give a file's name.")
    try:
        existed = path.exists()
        path.open("ab").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be written: {error.strerror}. Choose another path.") from None


def check_plot(path: Path | None) -> None:
    """Refuse a `--plot` file that has an unknown format or cannot be written, before the work is done."""
    if path and path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot: the file's name should end in one of {', '.join(_PLOT_SUFFIXES)}.")
    check_writable(path)


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path == STDIN:
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with path.open("rb") as file:
                data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 2**20} MiB. Split it.")
    return data
