"""The forecaster's clock, which counts time in slots however irregularly the telemetry comes."""

from datetime import datetime

from pydantic import BaseModel

from app.forecast.tuning import TUNING


class TelemetryClock(BaseModel):
    """Tells the time of day, how many slots have passed, and whether the telemetry had a gap.

    A slot has passed when as many rates have changed as there are flows. While no rate changes, a slot lasts as long as
    the longest recent pause between reports.
    """

    observed_at: datetime | None = None
    received_at: datetime | None = None
    now: float = 0.0
    """The time that gives the hour of the day, as a timestamp: the last new `observed_at`, plus the time since."""
    pause_seconds: float = 0.0
    """The longest recent time between two snapshots, or between two that changed a rate."""
    still_seconds: float = 0.0
    """The time since a rate last changed."""

    def advance(self, observed_at: datetime | None, received_at: datetime) -> tuple[datetime, float]:
        """Move on to a new snapshot, and return its time and the seconds since the last one.

        Both go by `observed_at` if that has advanced, and otherwise by when the snapshots were received.
        """
        time, last = received_at, self.received_at or received_at
        if observed_at and self.observed_at and observed_at > self.observed_at:
            time, last = observed_at, self.observed_at
        seconds = max(0.0, (time - last).total_seconds())
        is_stale = self.now and observed_at and observed_at == self.observed_at
        self.now = self.now + seconds if is_stale else (observed_at or received_at).timestamp()
        self.observed_at, self.received_at = observed_at, received_at
        return time, seconds

    def is_gap(self, seconds: float) -> bool:
        """Whether a pause of this length is so unusual that telemetry must have been missing."""
        return seconds > max(TUNING.gap_seconds, TUNING.gap_pauses * self.pause_seconds)

    def count_slots(self, seconds: float, share_changed: float) -> float:
        """How much of a slot has passed: the share of rates that have changed, or more if they are slow to."""
        self.still_seconds += seconds
        slot_seconds = TUNING.longest_slot_seconds
        if share_changed:
            pause, self.still_seconds = self.still_seconds, 0.0
        else:
            pause, slot_seconds = seconds, min(slot_seconds, max(TUNING.shortest_slot_seconds, self.pause_seconds))
        slots = max(share_changed, min(1.0, seconds / slot_seconds))
        self.pause_seconds = max(pause, self.pause_seconds * TUNING.pause_decay**slots)
        return slots
