"""Progress on standard error: a live line in a terminal, and a plain line now and then in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Protocol

from app.cli.terminal import SayingHandler, printable, say

_SECONDS_BETWEEN_LINES = 2.0


class Show(Protocol):
    """A function that shows what is going on, and how many steps are done.

    Outside a terminal most calls print nothing, to keep a log short. A `milestone` is always printed.
    """

    def __call__(self, text: str, done: int = 0, *, milestone: bool = False) -> None: ...


@contextmanager
def progress(total: int | None = None, *, quiet: bool = False) -> Iterator[Show]:
    """Give a `Show` for progress through `total` steps, or through work of unknown length."""
    if quiet:
        yield lambda text, done=0, *, milestone=False: None
        return
    display = _live_line(total) if sys.stderr.isatty() else nullcontext(_log_lines(total, time.monotonic))
    with display as show, _saying_when_compiling():
        yield show


@contextmanager
def _saying_when_compiling() -> Iterator[None]:
    log, handler = logging.getLogger("solver.compiling"), SayingHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def _log_lines(total: int | None, clock: Callable[[], float]) -> Show:
    last = clock()

    def show(text: str, done: int = 0, *, milestone: bool = False) -> None:
        nonlocal last
        if milestone or done == total or clock() - last >= _SECONDS_BETWEEN_LINES:
            last = clock()
            say(printable(text if total is None else f"[{done}/{total}] {text}"))

    return show


@contextmanager
def _live_line(total: int | None) -> Iterator[Show]:
    from rich import progress as bars
    from rich.console import Console

    meter = [bars.BarColumn(24), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()]
    with bars.Progress(
        *([bars.SpinnerColumn(), bars.TimeElapsedColumn()] if total is None else meter),
        bars.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as display:
        task = display.add_task("loading the solver", total=total)
        yield lambda text, done=0, *, milestone=False: display.update(task, description=printable(text), completed=done)
