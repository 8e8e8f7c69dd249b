"""The state of a network's calendar, apart from its events: as it is stored, and as the API returns it."""

from datetime import datetime, timedelta

from pydantic import BaseModel, Field

_JITTER = timedelta(minutes=5)
"""A report up to this far behind the calendar's time is merely late. One further behind sets that time back."""


class CalendarStatus(BaseModel):
    """How a network's calendar stands."""

    updated_at: datetime = Field(description="When it was put")
    events: int = Field(description="How many it has")
    time: datetime = Field(description="Its present: the last `observed_at` plus the time since, or else the clock")
    next_plan_at: datetime | None = Field(description="In that time, when an event next comes into force or ends")
    misfits: dict[str, str] = Field(
        description="By id, each event whose change no longer fits the snapshot, and why. Plans are made without it"
    )


class CalendarState(BaseModel):
    """The part of a network's stored record that tracks its calendar. `CalendarStatus` describes the fields."""

    updated_at: datetime
    events: int
    next_plan_at: datetime | None = None
    misfits: dict[str, str] = Field(default_factory=dict)
    reached: datetime | None = None
    """How far the calendar has run on from the last `observed_at`, so that a late report does not undo an event."""

    def note_report(self, observed_at: datetime | None) -> None:
        """Take in a post's `observed_at`. The calendar's time goes back only if that is absent, or far behind it."""
        if observed_at is None or (self.reached and self.reached - observed_at > _JITTER):
            self.reached = None
