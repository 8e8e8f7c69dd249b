"""The records of a job: as it is stored, and as the API returns it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from app.records.diff import Diff
from app.records.replays import Replay
from solver.model.growth import PurchaseSchedule, Runway
from solver.model.options import Options
from solver.model.plan import Plan, PlanEvent, Status
from solver.model.survey import Survey

Kind = Literal["snapshot", "telemetry", "what-if", "replay", "failures", "allocate", "calendar", "growth"]
QueueName = Literal["plan", "what-if"]
"""The queue in which a job waits: one for jobs that publish plans, and one for all others."""
FinalState = Literal["done", "failed", "cancelled", "superseded"]
State = Literal["queued", "running", FinalState]

QUEUE_NAMES: tuple[QueueName, ...] = ("plan", "what-if")
"""The queues, in the order in which workers serve them."""
MAX_SKIPPED = 1000


class JobProgress(BaseModel):
    """How far a running job has come."""

    job: str = Field(description="Its id")
    stage: str = Field(
        description="As in a plan's `stages`; for a replay, `size-once` and then `replay`; for growth, a few words"
    )
    seconds: float = Field(description="Since the solve began")
    objective: float | None = Field(description="The best so far, for growth its total cost; null while there is none")
    done: int | None = Field(
        default=None, description="For a replay: how many slots it has planned. For a failure study: how many failures"
    )
    total: int | None = Field(default=None, description="How many of those it has in all")
    lower_bound: float | None = Field(default=None, description="For a schedule of purchases: on its total cost")
    growth: float | None = Field(default=None, description="For a runway: the factor on all traffic so far")


class JobSummary(BaseModel):
    """A job without its result."""

    id: str
    network: str
    kind: Kind = Field(description="The route that queued it, or `calendar` as an event comes into force or ends")
    state: State = Field(description="Every state but `queued` and `running` is final")
    status: Status | None = Field(default=None, description="The result's status, once the job is done")
    plan_version: int | None = Field(default=None, description="The version that it published, refreshed or studies")
    failover_version: int | None = Field(
        default=None, description="If its post reported a failure: the version, published with it, that has the backups"
    )
    error: str | None = Field(default=None, description="Why it failed")
    warning: str | None = Field(
        default=None,
        description="Why its result is only the best plan so far, or leaves an event out; which peaks do not fit; "
        "which flows lose protection; and if a growth study's `hours` looks wrong",
    )
    superseded_by: str | None = Field(default=None, description="The id of the job that took its place")
    skipped: list[str] = Field(
        default_factory=list, description=f"The first {MAX_SKIPPED:,} values that were older than the stored ones"
    )
    skipped_count: int = Field(default=0, description="How many such values there were")
    options: Options = Field(description="From its query, or else the network's options, or else the service's")
    revision: int = Field(
        description="The revision of the network's snapshot that it plans, or builds on. "
        "For a failure study, the one that its plan was last checked against"
    )
    at: datetime | None = Field(default=None, description="The time at which it reads the calendar, if there is one")
    request_id: str | None = Field(default=None, description="The request that queued it, as the logs name it")
    attempts: int = Field(default=0, description="How often a worker has started it")
    worker: str | None = Field(default=None, description="The last such worker, as HOST:PID")
    created_at: datetime = Field(description="When it was accepted")
    due_at: datetime = Field(description="It starts no sooner: telemetry may wait for the end of its slot")
    started_at: datetime | None = Field(default=None, description="When its last attempt began")
    finished_at: datetime | None = Field(default=None, description="When it reached its final state")

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def queue_name(self) -> QueueName:
        return "plan" if self.kind in ("snapshot", "telemetry", "calendar") else "what-if"


class Job(JobSummary):
    """One piece of work, such as a plan or a study. Once accepted, it reaches a final state whatever dies meanwhile."""

    progress: JobProgress | None = Field(description="While it runs")
    result: Plan | None = Field(description="Once it is done: a plan, whatever that plan's status")
    diff: Diff | None = Field(description="For a what-if or an allocation with a plan: how it differs from the current")
    replay: Replay | None = Field(default=None, description="For a replay that is done, in place of `result`")
    survey: Survey | None = Field(default=None, description="For a failure study that is done, in place of `result`")
    growth: Runway | PurchaseSchedule | None = Field(
        default=None,
        description="For a growth job that is done, in place of `result`. If it was cancelled, the best so far",
    )


class StoredJob(JobSummary):
    """A job as the store keeps it, with the fields that the API does not show."""

    fingerprint: str | None = None
    """A digest of the request, if that had an idempotency key."""
    events: list[PlanEvent] = Field(default_factory=list)
    """For a what-if or an allocation: the calendar's events that were applied to its snapshot."""
    network_life: str | None = None
    """If its result was stored as a version: the `life` of the network that has that version."""
    crashes: int = 0
    lost_workers: int = 0

    def summary(self) -> JobSummary:
        return JobSummary.model_construct(**{field: getattr(self, field) for field in JobSummary.model_fields})
