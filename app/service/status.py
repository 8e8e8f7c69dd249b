"""A network's status, as the API gives it."""

from datetime import datetime

from pydantic import BaseModel, Field

from app.records.calendars import CalendarStatus
from app.records.forecasts import TypeBreaches
from app.records.jobs import JobSummary
from app.records.networks import MAX_LOST, NetworkRecord, SnapshotSummary
from app.records.plans import PlanSummary
from app.store.connection import Store
from app.store.jobs import find_jobs
from solver.model.options import Options
from solver.model.plan import Diagnosis, Lost, Status

_DERIVED = "last_job", "calendar"
"""The stored record has these in another form."""


class NetworkStatus(BaseModel):
    """A network's current plan, whether that plan meets the SLAs, and its latest snapshot and job."""

    name: str
    created_at: datetime
    plan_version: int | None = Field(description="The current plan's version; null until there is one")
    plan_meets_sla: bool = Field(description="Whether the plan in force serves the latest traffic within its SLAs")
    applied_version: int | None = Field(description="What the controller last reported as applied; null until it has")
    applied_meets_sla: bool | None = Field(description="Whether the applied version meets the SLAs at present")
    source_up: bool | None = Field(
        default=None, description="Whether the source's last pull succeeded; null with no source, or before a pull"
    )
    failing_webhooks: int = Field(
        default=0, description="How many webhooks have refused their last delivery, or were switched off by a 410"
    )
    lost_gbps: float | None = Field(
        description="The latest traffic of ingresses that are down, in Gb/s, which `plan_meets_sla` leaves aside. "
        "Null before the first post"
    )
    lost: list[Lost] = Field(description=f"The {MAX_LOST} largest flows at ingresses that are down")
    breaches: list[TypeBreaches] = Field(description="The recent breaches of each type that has a `breach_risk`")
    plan: PlanSummary | None = Field(description="The current plan's figures")
    snapshot: SnapshotSummary | None = Field(description="The last snapshot's figures; null until there is one")
    calendar: CalendarStatus | None = Field(default=None, description="The calendar's state; null with none")
    last_status: Status | None = Field(description="The status of the latest result, what-ifs aside")
    diagnosis: Diagnosis | None = Field(description="The latest result's diagnosis, if it has one")
    last_job: JobSummary | None = Field(description="The latest job, what-ifs aside, without its result")
    running_job: str | None = Field(description="The id of the planning job that is running, if any")
    waiting_job: str | None = Field(description="The id of the planning job that is waiting, if any")
    effective_options: Options = Field(description="The network's own options over the service's defaults")


class NetworkList(BaseModel):
    """Every network, by name."""

    networks: list[NetworkStatus]


def statuses(store: Store, networks: list[NetworkRecord]) -> list[NetworkStatus]:
    """Return the status of each of these networks."""
    jobs = find_jobs(store, [network.last_job for network in networks if network.last_job])
    return [
        NetworkStatus(
            **{
                field: value
                for field, value in network
                if field in NetworkStatus.model_fields and field not in _DERIVED
            },
            calendar=_calendar_status(store, network),
            plan_version=network.plan.version if network.plan else None,
            applied_version=network.applied.version if network.applied else None,
            applied_meets_sla=network.applied_meets_sla,
            source_up=network.source.up if network.source else None,
            failing_webhooks=sum(webhook.failures > 0 or not webhook.active for webhook in network.webhooks),
            last_job=jobs.get(network.last_job or ""),
            running_job=network.running,
            waiting_job=network.waiting,
            effective_options=store.settings.options(network.own_options, has_priorities=network.has_priorities),
        )
        for network in networks
    ]


def _calendar_status(store: Store, network: NetworkRecord) -> CalendarStatus | None:
    state = network.calendar
    return CalendarStatus(**dict(state), time=network.running_time(store.now())) if state else None
