"""What is known ahead, such as maintenance, a match or a tariff, and the snapshot that it leads to at a given time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, NamedTuple, Self

from pydantic import ConfigDict, Field, model_validator

from solver.model.change import merge_change
from solver.model.clocks import Clocks
from solver.model.errors import InputError, Problem, quote, refuse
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


class Event(Input):
    """A change that holds from `start` until `end`."""

    id: Id
    start: Instant = Field(description="When it begins. With no zone, UTC")
    end: Instant = Field(description="When it is over")
    every_seconds: Annotated[
        float | None, optional("It repeats at this interval, for ever", ge=1, le=MAX_PERIOD_SECONDS, strict=True)
    ] = None
    change: Change = Field(description="A partial snapshot, as for telemetry")

    def next_span(self, at: datetime) -> tuple[datetime, datetime] | None:
        """The start and end of its first occurrence that is not over at this time."""
        if at < self.end:
            return self.start, self.end
        if self.every_seconds is None:
            return None
        period = timedelta(seconds=self.every_seconds)
        shift = period * ((at - self.end) // period + 1)
        return self.start + shift, self.end + shift

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field in "start", "end":
            if not _FIRST_YEAR <= getattr(self, field).year <= _LAST_YEAR:
                refuse([Problem((field,), f"should be in a year from {_FIRST_YEAR} to {_LAST_YEAR}.")])
        seconds = (self.end - self.start).total_seconds()
        if seconds <= 0:
            refuse([Problem(("end",), "should be after the start. Check the dates and their zones.")])
        if self.every_seconds is not None and self.every_seconds < seconds:
            message = f"is less than the {seconds:,.0f} s from start to end. Give the end of the first occurrence."
            refuse([Problem(("every_seconds",), message)])
        if "observed_at" in self.change.model_fields_set:
            refuse([Problem(("change", "observed_at"), "has no place in an event. Its start and end give the time.")])
        return self


class Occurrence(NamedTuple):
    event: Event
    start: datetime
    end: datetime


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

    def in_force(self, at: datetime, lead_seconds: float = 0.0) -> list[Occurrence]:
        """The events that have begun by this time, or will within the lead, and are not over."""
        lead = timedelta(seconds=lead_seconds)
        return [coming for coming in self._coming(at) if coming.start - lead <= at]

    def next_moment(self, after: datetime, lead_seconds: float = 0.0) -> datetime | None:
        """The first time after this one at which an event comes into force, or ends."""
        lead = timedelta(seconds=lead_seconds)
        return min(
            (start - lead if start - lead > after else end for _, start, end in self._coming(after)), default=None
        )

    def check(self, snapshot: Snapshot) -> None:
        """Raises `InputError` unless each event's change, on its own, fits the snapshot."""
        if (error := InputError(self._problems(snapshot))).problems:
            raise error

    def _problems(self, snapshot: Snapshot) -> Iterator[Problem]:
        for index, event in enumerate(self.events):
            try:
                merge_change(snapshot, event.change, Clocks())
            except InputError as error:
                yield from (Problem(("events", index, "change", *place), text) for place, text in error.problems)

    def _coming(self, at: datetime) -> Iterator[Occurrence]:
        return (Occurrence(event, *span) for event in self.events if (span := event.next_span(at)))

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        seen: dict[str, int] = {}
        for index, event in enumerate(self.events):
            if (first := seen.setdefault(event.id, index)) != index:
                message = f"duplicate of events[{first}], {quote(event.id)}. Give each event its own id."
                refuse([Problem(("events", index, "id"), message)])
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
        return [f"The event {quote(name)} was left out: {why}" for name, why in self.left_out.items()]


def apply_calendar(
    snapshot: Snapshot, calendar: Calendar, at: datetime | None = None, lead_seconds: float = 0.0
) -> Scheduled:
    """The snapshot with each event's change, from `lead_seconds` before its start until its end.

    The time is `at`, or else the snapshot's `observed_at`, or else the clock. A time with no zone is UTC.
    """
    at = at or snapshot.observed_at or datetime.now(UTC)
    return apply_events(snapshot, calendar.in_force(at if at.tzinfo else at.replace(tzinfo=UTC), lead_seconds))


def apply_events(snapshot: Snapshot, occurrences: Iterable[Occurrence]) -> Scheduled:
    events, left_out = [], {}
    for event, start, end in occurrences:
        try:
            changed = merge_change(snapshot, event.change, Clocks()).snapshot
        except InputError as error:
            left_out[event.id] = str(error.problems[0])
            continue
        down = sorted(Outages(changed).elements - Outages(snapshot).elements, key=in_order)
        events.append(PlanEvent(id=event.id, start=start, end=end, down=[*map(as_failure, down)] or None))
        snapshot = changed
    return Scheduled(snapshot, events, left_out)


def as_it_stands(snapshot: Snapshot, occurrences: Iterable[Occurrence]) -> Snapshot:
    """The network under these events, with the traffic that was measured: an event's rates are only expected.

    This is what a plan in force must hold for, and what it pays for.
    """
    changed = apply_events(snapshot, occurrences).snapshot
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
