"""Ctrl-C asks the work to stop and keeps what it has. A second one ends the process."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from app.cli.terminal import say

Result = TypeVar("Result")


def run_until_interrupted(work: Callable[[Callable[[], bool]], Result]) -> Result:
    """Call `work(should_stop)`, where `should_stop()` turns true on Ctrl-C.

    The work gets a thread of its own: Python handles a signal only in the main thread, and not while that is in SCIP.
    """
    stopping = threading.Event()

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        stopping.set()
        say("Stopping with what there is so far. Press Ctrl-C again to quit at once.")

    before = signal.signal(signal.SIGINT, on_interrupt)
    try:
        with ThreadPoolExecutor(1) as executor:
            running = executor.submit(work, stopping.is_set)
            finished = threading.Event()
            running.add_done_callback(lambda _: finished.set())
            # The system may hand the signal to another thread, which would not wake a wait without an end.
            while not finished.wait(0.1):
                pass
            return running.result()
    finally:
        signal.signal(signal.SIGINT, before)
