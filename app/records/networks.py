"""The stored record of a network, which says where its snapshot, plan, jobs and connections stand."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from hashlib import sha256
from heapq import nlargest
from operator import itemgetter
from typing import Any, Self
from uuid import uuid4

from pydantic import BaseModel, Field

from app.records.calendars import CalendarState
from app.records.forecasts import TypeBreaches
from app.records.plans import PlanSummary
from app.records.sources import SourceState
from app.records.webhooks import Applied, StoredWebhook
from solver.model.calendar import Event
from solver.model.options import Options
from solver.model.plan import Diagnosis, Lost, Status
from solver.model.snapshot import Snapshot

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
MAX_LOST = 100
"""How many lost flows a record lists, the largest first."""
_MAX_SUSPECTS = 200
"""The most nodes that `NetworkRecord.suspects` lists. With more, the next check reads the whole plan."""


class SnapshotFigures(BaseModel):
    """The counts and totals of a snapshot, such as its nodes and its traffic."""

    observed_at: datetime | None = Field(description="The latest time that a snapshot or telemetry gave")
    nodes: int
    links: int
    ingresses: int
    traffic_gbps: float = Field(description="All flows together, without those that are lost, in Gb/s")
    budget_gbps: float | None = Field(description="The compute budget, in Gb/s; null if there is none")
    has_priorities: bool = Field(default=False, description="Whether a traffic type gives one, which turns `shed` on")

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        return cls(
            observed_at=snapshot.observed_at,
            nodes=len(snapshot.node_ids()),
            links=len(snapshot.links),
            ingresses=len(snapshot.ingresses),
            traffic_gbps=sum(snapshot.flow_rates().values()),
            budget_gbps=snapshot.compute.budget_gbps,
            has_priorities=snapshot.has_priorities(),
        )


class SnapshotSummary(SnapshotFigures):
    """The last snapshot, with telemetry merged, in figures."""

    revision: int = Field(description="Rises with each snapshot and each telemetry report")
    received_at: datetime = Field(description="When the last of those came in")


class NetworkRecord(BaseModel):
    """All that is stored about a network, apart from large documents such as its snapshot and its plans."""

    name: str
    life: str = Field(default_factory=lambda: uuid4().hex)
    """A random id that tells this network from a deleted one of the same name."""
    created_at: datetime
    options: dict[str, Any] = Field(default_factory=dict)
    snapshot: SnapshotSummary | None = None
    whole_snapshot_at: datetime | None = None
    """The `observed_at` of the last whole snapshot, which telemetry does not advance."""
    plan: PlanSummary | None = None
    planned_options: dict[str, Any] = Field(default_factory=dict)
    """All options of the job that last evaluated the plan, defaults included."""
    plan_meets_sla: bool = False
    suspects: list[str] | None = None
    """The nodes where the plan may not hold. It is known to hold everywhere else. None: nothing is known."""
    within_reserves: bool = False
    """True if only rates have changed since the plan was made, and none has passed what the plan reserves."""
    lost_gbps: float | None = None
    """The traffic of ingresses that are down. None until a post has set it, as in a record of release 0.1.0."""
    lost: list[Lost] = Field(default_factory=list)
    breaches: list[TypeBreaches] = Field(default_factory=list)
    last_status: Status | None = None
    diagnosis: Diagnosis | None = None
    last_job: str | None = None
    running: str | None = None
    waiting: str | None = None
    what_ifs: list[str] = Field(default_factory=list)
    """The ids of the jobs in the what-if queue that are queued or running."""
    source: SourceState | None = None
    webhooks: list[StoredWebhook] = Field(default_factory=list)
    last_event: int = 0
    """The number of the last event that was put in the outbox."""
    applied: Applied | None = None
    calendar: CalendarState | None = None
    observed_since: datetime | None = None
    """When the snapshot's `observed_at` came in. None in a record of format 2 or before."""
    last_events: str | None = None
    """A digest of the events in force when a job was last queued. None if there were none."""

    def calendar_time(self, now: datetime) -> datetime:
        """The time that plans are made for: the snapshot's, or what the calendar has reached since, or the clock."""
        if not (self.snapshot and (observed := self.snapshot.observed_at)):
            return now
        return max(observed, (self.calendar and self.calendar.reached) or observed)

    def running_time(self, now: datetime) -> datetime:
        """The calendar's time, run on with the clock since the last report, so that events go on if reports stop."""
        return max(self.calendar_time(now), now - self._lag)

    def clock_seconds(self, moment: datetime) -> float:
        """When the running time will reach this moment, in seconds since the epoch."""
        return moment.timestamp() + self._lag.total_seconds()

    @property
    def _lag(self) -> timedelta:
        if not (self.snapshot and self.snapshot.observed_at):
            return timedelta()
        return (self.observed_since or self.snapshot.received_at) - self.snapshot.observed_at

    def note_events(self, events: Sequence[Event]) -> bool:
        """Record which events are in force, and return True if they differ from those recorded last."""
        digest = sha256("".join(event.to_json() for event in events).encode()).hexdigest() if events else None
        earlier, self.last_events = self.last_events, digest
        return digest != earlier

    def note_losses(self, rates: dict[tuple[str, str], float]) -> None:
        """Record the rates of the last snapshot's flows whose ingress is down."""
        largest = nlargest(MAX_LOST, rates.items(), key=itemgetter(1))
        self.lost = [Lost(ingress=ingress, traffic_type=kind, rate_gbps=rate) for (ingress, kind), rate in largest]
        self.lost_gbps = sum(rates.values(), 0.0)

    def note_verdict(
        self, holds: bool, suspects: Collection[str] | None = None, *, within_reserves: bool = False
    ) -> None:
        """Record whether the plan holds for the last snapshot and, if not, at which nodes it may fail."""
        self.plan_meets_sla, self.suspects = holds, _kept_suspects(holds, suspects)
        self.within_reserves = within_reserves

    def note_applied_verdict(self, holds: bool, suspects: Collection[str] | None) -> None:
        """Record the same as `note_verdict`, for the version that the controller has applied."""
        if self.applied:
            self.applied.meets_sla, self.applied.suspects = holds, _kept_suspects(holds, suspects)

    @property
    def applied_is_behind(self) -> bool:
        return bool(self.applied and self.plan and self.applied.version != self.plan.version)

    @property
    def applied_meets_sla(self) -> bool | None:
        if self.applied is None:
            return None
        return self.applied.meets_sla if self.applied_is_behind else self.plan_meets_sla

    @property
    def revision(self) -> int:
        return self.snapshot.revision if self.snapshot else 0

    @property
    def has_priorities(self) -> bool:
        return bool(self.snapshot and self.snapshot.has_priorities)

    @property
    def own_options(self) -> Options:
        return Options(**self.options)

    @property
    def unfinished_jobs(self) -> list[str]:
        return [job_id for job_id in (self.waiting, self.running, *self.what_ifs) if job_id]


def _kept_suspects(holds: bool, suspects: Collection[str] | None) -> list[str] | None:
    if holds:
        return []
    return sorted(suspects) if suspects is not None and len(suspects) <= _MAX_SUSPECTS else None
