"""Work on several cores, whose result does not depend on how many there are."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from pathlib import Path
from threading import Event
from typing import TypeVar

from solver.problem.clock import Clock

_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_WAITING_S = 0.02
"""The time between two looks at the clock while waiting for another thread."""
Result = TypeVar("Result")


def usable_cores() -> int:
    """Counts the cores that the process may run on, or fewer if its container has a quota of processor time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # There is no such file, or it says "max".
        quota, period = map(int, _QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def run_in_parallel(tasks: Sequence[Iterator[None]], threads: int, clock: Clock) -> None:
    """Runs generators on several threads, until all have ended or the clock has expired.

    The tasks must share nothing that they change. A task goes to the back of the queue at each `yield`, so that all end
    at about the same time. The calling thread takes part, and only it asks the clock, and so the user's `should_stop`.
    """
    waiting, stopped = deque(tasks), Event()

    def work(should_stop: Callable[[], bool]) -> None:
        try:
            while waiting and not stopped.is_set():
                if should_stop():
                    stopped.set()
                elif task := _first(waiting):
                    with suppress(StopIteration):
                        next(task)
                        waiting.append(task)
        except BaseException:
            stopped.set()
            raise

    helpers = min(threads, len(tasks)) - 1
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        helping = [pool.submit(work, lambda: False) for _ in range(helpers)]
        work(clock.expired)
    for helper in helping:
        helper.result()


def _first(waiting: deque[Iterator[None]]) -> Iterator[None] | None:
    try:
        return waiting.popleft()
    except IndexError:  # Another thread was quicker.
        return None


@contextmanager
def in_background(task: Callable[[Clock], Result], clock: Clock) -> Iterator[Future[Result]]:
    """Runs a task on another thread during the block, and then waits for it.

    Only the caller's thread asks `should_stop`.
    """
    abandoned = Event()
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(copy_context().run, task, clock.for_helper(abandoned.is_set))
        try:
            yield result
            while wait([result], _WAITING_S).not_done and not clock.expired():
                pass
        except BaseException:
            abandoned.set()
            raise
