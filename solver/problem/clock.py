"""The time limit and cancellation."""

import copy
import time
from collections.abc import Callable
from typing import Literal, Self

GRACE_S = 0.25
"""A step that takes at most this long is made even after the deadline, so that a small network always gets a plan."""


class Clock:
    """A deadline and a way to cancel. It tells a stage when to stop, and remembers that the stage was cut short.

    The clocks that are derived from one share its start and that memory.
    """

    def __init__(self, limit_s: float, should_stop: Callable[[], bool] | None = None) -> None:
        self.limit_s = limit_s
        """The time granted. Stages size their work by this, never by the time left, so that results repeat."""
        self._start = time.perf_counter()
        self._deadline = self._start + limit_s
        self._should_stop = should_stop
        self._interruptions: set[str] = set()

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining_s(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    @property
    def interruption(self) -> Literal["cancel", "time_limit"] | None:
        """Why some stage was cut short, on this clock or on one derived from the same solve's. None if none was."""
        if "cancel" in self._interruptions:
            return "cancel"
        return "time_limit" if self._interruptions else None

    def expired(self) -> bool:
        """True if it is time to stop. Ask only with work left to do, because True marks the solve as cut short."""
        if "cancel" in self._interruptions or (self._should_stop and self._should_stop()):
            self._interruptions.add("cancel")
            return True
        if time.perf_counter() >= self._deadline:
            self._interruptions.add("time_limit")
            return True
        return False

    def lacks(self, seconds: float) -> bool:
        """True if an uninterruptible step of this length would end late. True also marks the solve as cut short."""
        if late := seconds > self.remaining_s + GRACE_S:
            self.cut_short()
        return late

    def cut_short(self) -> None:
        """Notes that a stage did less than it meant to, in order to end in time."""
        self._interruptions.add("time_limit")

    def for_stage(self, work_s: float, share_of_rest: float = 1.0) -> Self:
        """Returns a clock for a stage that sizes its work by `work_s`, and may take this share of the time left."""
        part = copy.copy(self)
        part.limit_s = work_s
        part._deadline -= (1 - share_of_rest) * self.remaining_s
        return part

    def lasting(self, seconds: float) -> Self:
        """Returns a clock that ends this many seconds from now, or at this clock's deadline if that is sooner."""
        part = copy.copy(self)
        part.limit_s, part._deadline = seconds, min(self._deadline, time.perf_counter() + seconds)
        return part

    def with_grace(self) -> Self:
        """Returns a clock with at least `GRACE_S` left, for a short step that is made even when the time is up."""
        part = copy.copy(self)
        part._deadline = max(self._deadline, time.perf_counter() + GRACE_S)
        return part

    def for_helper(self, should_stop: Callable[[], bool]) -> Self:
        """Returns a clock for another thread, which must not call the user's `should_stop`.

        Cancelling this clock stops it too.
        """
        part = copy.copy(self)
        part._should_stop = should_stop
        return part

    def saving(self, seconds: float) -> Self:
        """Returns a clock that ends earlier, to save these seconds for what follows.

        It saves at most half the time left.
        """
        part = copy.copy(self)
        part._deadline -= min(seconds, self.remaining_s / 2)
        return part
