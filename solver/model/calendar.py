"""What is known ahead, such as maintenance, a match or a tariff, and the snapshot that it leads to at a given time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from solver.model.change import merge_change
from solver.model.clocks import Clocks
from solver.model.errors import InputError, InputFault, quote, refuse
from solver.model.fields import Id, Input, Instant, optional
from solver.model.outages import Outages, as_failure, in_order
from solver.model.partial import Change
from solver.model.plan import Plan, PlanEvent
from solver.model.snapshot import Snapshot

MAX_EVENTS = 500
MAX_CALENDAR_BYTES = 2**20
MAX_PERIOD_SECONDS = 366 * 86_400
_FIRST_YEAR, _LAST_YEAR = 1970, 9000
"""Within these, a time can take a lead or a period without overflowing."""


def _within_the_years(time: datetime) -> datetime:
    if not _FIRST_YEAR <= time.year <= _LAST_YEAR:
        raise PydanticCustomError("year", f"should be in a year from {_FIRST_YEAR} to {_LAST_YEAR}")
    return time


CalendarTime = Annotated[Instant, AfterValidator(_within_the_years)]


class Event(Input):
    """A change that holds from `start` until `end`."""

    id: Id
    start: CalendarTime = Field(description="When it begins. With no zone, UTC")
    end: CalendarTime = Field(description="When it is over")
    every_seconds: Annotated[
        float | None, optional("It repeats at this interval, for ever", ge=1, le=MAX_PERIOD_SECONDS, strict=True)
    ] = None
    change: Change = Field(description="A partial snapshot, as for telemetry")

    def next_span(self, at: datetime) -> tuple[datetime, datetime] | None:
        """The start and end of its first occurrence that is not over at this time."""
        if at < self.end:
            return self.start, self.end
        if self.every_seconds is None or at.year > _LAST_YEAR:
            return None
        period = timedelta(seconds=self.every_seconds)
        shift = period * ((at - self.end) // period + 1)
        return self.start + shift, self.end + shift

    def shifted(self, by: timedelta) -> Self:
        return self.model_copy(update={"start": self.start + by, "end": self.end + by})

    def misfit(self, snapshot: Snapshot) -> InputError | None:
        """Why its change cannot be merged into the snapshot, if it cannot."""
        try:
            merge_change(snapshot, self.change, Clocks())
        except InputError as error:
            return error
        return None

    @model_validator(mode="after")
    def _check(self) -> Self:
        seconds = (self.end - self.start).total_seconds()
        if seconds <= 0:
            refuse([InputFault(("end",), "should be after the start. Check the dates and their zones.")])
        if self.every_seconds is not None and self.every_seconds < seconds:
            message = f"is less than the {seconds:,.0f} s from start to end. Give the end of the first occurrence."
            refuse([InputFault(("every_seconds",), message)])
        if "observed_at" in self.change.model_fields_set:
            refuse(
                [InputFault(("change", "observed_at"), "has no place in an event. Its start and end give the time.")]
            )
        return self


class Calendar(Input):
    """What is known ahead. Where events overlap, the later in the list wins."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "events": [
                        {
                            "id": "rack-swap",
                            "start": "2027-01-12T02:00:00Z",
                            "end": "2027-01-12T04:00:00Z",
                            "change": {"nodes": [{"id": "exchange", "up": False}]},
                        }
                    ]
                }
            ]
        }
    )

    events: list[Event] = Field(max_length=MAX_EVENTS, fail_fast=True)

    def in_force(self, at: datetime, lead_seconds: float = 0.0) -> list[Event]:
        """The events that have begun by this time, or will within the lead, and are not over.

        One that repeats has the start and end of its present occurrence.
        """
        lead = timedelta(seconds=lead_seconds)
        return [
            event.shifted(span[0] - event.start)
            for event in self.events
            if (span := event.next_span(at)) and span[0] - lead <= at
        ]

    def next_moment(self, after: datetime, lead_seconds: float = 0.0) -> datetime | None:
        """The first time after this one at which an event comes into force, or ends."""
        lead, spans = timedelta(seconds=lead_seconds), filter(None, (event.next_span(after) for event in self.events))
        return min((start - lead if start - lead > after else end for start, end in spans), default=None)

    def check(self, snapshot: Snapshot) -> None:
        """Raises `InputError` unless each event's change, on its own, fits the snapshot."""
        self.refuse({event.id: error for event in self.events if (error := event.misfit(snapshot))})

    def refuse(self, misfits: Mapping[str, InputError]) -> None:
        """Raises these faults of the events' changes, given by id, as one `InputError`, unless there are none."""
        if misfits:
            raise InputError(
                InputFault(("events", index, "change", *place), message)
                for index, event in enumerate(self.events)
                if event.id in misfits
                for place, message in misfits[event.id].problems
            )

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        seen: dict[str, int] = {}
        for index, event in enumerate(self.events):
            if (first := seen.setdefault(event.id, index)) != index:
                message = f"duplicate of events[{first}], {quote(event.id)}. Give each event its own id."
                refuse([InputFault(("events", index, "id"), message)])
        return self


NO_EVENTS = Calendar(events=[])


@dataclass(frozen=True)
class Scheduled:
    """A snapshot under a calendar."""

    snapshot: Snapshot
    """With the changes of `events`. This is the one to plan, and to verify that plan against."""
    events: list[PlanEvent]
    left_out: dict[str, str]
    """By id, each event in force whose change does not fit the snapshot, and why."""

    def label(self, plan: Plan) -> Plan:
        """The plan, saying which events it was made with."""
        return plan.model_copy(update={"events": self.events or None})

    @property
    def warnings(self) -> list[str]:
        return [left_out_warning(name, why) for name, why in self.left_out.items()]


def left_out_warning(name: str, why: str) -> str:
    return f"The event {quote(name)} is left out, because it does not fit the snapshot: {why}"


def apply_calendar(
    snapshot: Snapshot, calendar: Calendar, at: datetime | None = None, lead_seconds: float = 0.0
) -> Scheduled:
    """The snapshot with each event's change, from `lead_seconds` before its start until its end.

    The time is `at`, or else the snapshot's `observed_at`, or else the clock. A time with no zone is UTC.
    """
    at = at or snapshot.observed_at or datetime.now(UTC)
    return apply_events(snapshot, calendar.in_force(at if at.tzinfo else at.replace(tzinfo=UTC), lead_seconds))


def apply_events(snapshot: Snapshot, events: Iterable[Event]) -> Scheduled:
    """The snapshot with these events' changes, in their order, whatever their times."""
    applied, left_out = [], {}
    for event in events:
        try:
            changed = merge_change(snapshot, event.change, Clocks()).snapshot
        except InputError as error:
            left_out[event.id] = str(error.problems[0])
            continue
        down = sorted(Outages(changed).elements - Outages(snapshot).elements, key=in_order)
        applied.append(PlanEvent(id=event.id, start=event.start, end=event.end, down=[*map(as_failure, down)] or None))
        snapshot = changed
    return Scheduled(snapshot, applied, left_out)


def as_it_stands(snapshot: Snapshot, events: Iterable[Event]) -> Snapshot:
    """The network under these events, with the traffic that was measured: an event's rates are only expected.

    This is what a plan in force must hold for, and what it pays for.
    """
    changed = apply_events(snapshot, events).snapshot
    if changed is snapshot:
        return snapshot
    measured = {ingress.node: ingress.traffic_gbps for ingress in snapshot.ingresses}
    kinds = {kind.id for kind in changed.traffic_types}
    ingresses = [
        ingress.model_copy(
            update={
                "traffic_gbps": {kind: rate for kind, rate in measured.get(ingress.node, {}).items() if kind in kinds}
            }
        )
        for ingress in changed.ingresses
    ]
    return changed.model_copy(update={"ingresses": ingresses})
