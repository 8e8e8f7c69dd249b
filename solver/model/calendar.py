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
"""Events must lie within these years, so that adding a lead or a period to a time cannot overflow."""


def _within_the_years(time: datetime) -> datetime:
    if not _FIRST_YEAR <= time.year <= _LAST_YEAR:
        raise PydanticCustomError("year", f"should be in a year from {_FIRST_YEAR} to {_LAST_YEAR}")
    return time


CalendarTime = Annotated[Instant, AfterValidator(_within_the_years)]


class Event(Input):
    """A change that holds from `start` until `end`."""

    id: Id = Field(description="The event's id")
    start: CalendarTime = Field(description="When it begins")
    end: CalendarTime = Field(description="When it ends")
    every_seconds: Annotated[
        float | None,
        optional(
            "It repeats for ever at this interval, which ignores summer time", ge=1, le=MAX_PERIOD_SECONDS, strict=True
        ),
    ] = None
    change: Change = Field(description="The change that holds meanwhile")

    def next_span(self, at: datetime) -> tuple[datetime, datetime] | None:
        """Returns the start and end of the first occurrence that is not over at this time, or None if all are over."""
        if at < self.end:
            return self.start, self.end
        if self.every_seconds is None or at.year > _LAST_YEAR:
            return None
        period = timedelta(seconds=self.every_seconds)
        shift = period * ((at - self.end) // period + 1)
        return self.start + shift, self.end + shift

    def shifted(self, by: timedelta) -> Self:
        """Returns the event with its start and end both later by this time."""
        return self.model_copy(update={"start": self.start + by, "end": self.end + by})

    def misfit(self, snapshot: Snapshot) -> InputError | None:
        """Returns the reason why the event's change cannot be merged into the snapshot, or None if it can."""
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
    """A calendar lists changes that are known ahead, such as maintenance."""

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

    events: list[Event] = Field(
        max_length=MAX_EVENTS, fail_fast=True, description="The events. Where they overlap, the later in the list wins"
    )

    def in_force(self, at: datetime, lead_seconds: float = 0.0) -> list[Event]:
        """Returns the events that have begun by this time, or will within the lead, and are not over.

        An event that repeats has the start and end of its present occurrence.
        """
        lead = timedelta(seconds=lead_seconds)
        return [
            event.shifted(span[0] - event.start)
            for event in self.events
            if (span := event.next_span(at)) and span[0] - lead <= at
        ]

    def next_moment(self, after: datetime, lead_seconds: float = 0.0) -> datetime | None:
        """Returns the first time after this one at which an event comes into force or ends, if there is one."""
        lead, spans = timedelta(seconds=lead_seconds), filter(None, (event.next_span(after) for event in self.events))
        return min((start - lead if start - lead > after else end for start, end in spans), default=None)

    def check(self, snapshot: Snapshot) -> None:
        """Raises `InputError` unless each event's change, on its own, fits the snapshot."""
        self.refuse({event.id: error for event in self.events if (error := event.misfit(snapshot))})

    def refuse(self, misfits: Mapping[str, InputError]) -> None:
        """Raises one `InputError` for the faults of events' changes, which are given by event id, if there are any."""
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
    """What `apply_calendar` returns: a snapshot with the changes of the events in force."""

    snapshot: Snapshot
    """The snapshot with the changes of `events`. Plan this one, and verify the plan against it."""
    events: list[PlanEvent]
    """The events that were applied, in order."""
    left_out: dict[str, str]
    """The events in force whose change does not fit the snapshot: the reason for each, by its id."""

    def label(self, plan: Plan) -> Plan:
        """Returns a copy of the plan whose `events` says which events it was made with."""
        return plan.model_copy(update={"events": self.events or None})

    @property
    def warnings(self) -> list[str]:
        """A sentence for each event that was left out."""
        return [left_out_warning(name, why) for name, why in self.left_out.items()]


def left_out_warning(name: str, why: str) -> str:
    """Words the warning that an event was left out because its change does not fit the snapshot."""
    return f"The event {quote(name)} is left out, because it does not fit the snapshot: {why}"


def apply_calendar(
    snapshot: Snapshot, calendar: Calendar, at: datetime | None = None, lead_seconds: float = 0.0
) -> Scheduled:
    """Applies the events of a calendar that are in force to a copy of a snapshot.

    An event is in force from `lead_seconds` before its start until its end. The time is `at`, or else the snapshot's
    `observed_at`, or else the clock. A time with no zone is UTC.

    `solve` reads no calendar, so pass it the result's `snapshot`. The result's `label(plan)` then records the events in
    the plan. An event that does not fit the snapshot raises no error, but is listed in `left_out`.
    """
    at = at or snapshot.observed_at or datetime.now(UTC)
    return apply_events(snapshot, calendar.in_force(at if at.tzinfo else at.replace(tzinfo=UTC), lead_seconds))


def apply_events(snapshot: Snapshot, events: Iterable[Event]) -> Scheduled:
    """Applies these events' changes to a copy of the snapshot, in their order and whatever their times."""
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
    """Returns the snapshot with these events' changes, but with the traffic that was measured.

    An event's rates are only expected. The result is what a plan in force must hold for, and what it pays for.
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
