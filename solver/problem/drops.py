"""Records the results that a solve had to throw away, called drops. The solve goes on, and the plan lists them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solver.model.plan import Drop, DropSource

_MOST_DROPS = 50
"""The most drops recorded for one solve, so that a fault which repeats floods neither the log nor the plan."""
_LONGEST_MESSAGE = 300

_log = logging.getLogger("solver")
_drops: ContextVar[list[Drop]] = ContextVar("drops")


@contextmanager
def collecting_drops() -> Iterator[None]:
    """Starts an empty list of drops, which lasts for the block. Wrap one solve in it."""
    token = _drops.set([])
    try:
        yield
    finally:
        _drops.reset(token)


def report_drop(source: DropSource, message: str) -> None:
    """Logs that the verifier rejected a result or that a solver failed, and records it for the plan's `stages`."""
    drops = _drops.get([])
    if len(drops) < _MOST_DROPS:
        drops.append(Drop(source=source, message=message[:_LONGEST_MESSAGE]))
        _log.warning("%s: %s", source, drops[-1].message)


def drops_so_far() -> list[Drop]:
    """Returns the drops that the running solve has recorded."""
    return list(_drops.get([]))
