"""What a job gives the solver: its snapshot, under the calendar, with forecast peaks."""

from dataclasses import replace

from app.service.claims import Claim
from app.service.forecasts import with_forecasts
from app.store.networks import unpack_snapshot
from solver.model.calendar import Scheduled, apply_events
from solver.model.plan import Plan


def input_of(claim: Claim, in_force: Plan | None) -> Scheduled:
    """Return the snapshot that the claimed job must solve, with the events that were applied to it."""
    job, stored = claim.job, unpack_snapshot(claim.snapshot)
    scheduled = apply_events(stored, claim.events) if job.queue_name == "plan" else Scheduled(stored, job.events, {})
    snapshot = with_forecasts(claim, stored, scheduled.snapshot, in_force)
    if job.at:  # Holds go by the calendar's time too.
        snapshot = snapshot.model_copy(update={"observed_at": job.at})
    return replace(scheduled, snapshot=snapshot)
