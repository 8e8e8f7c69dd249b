"""Counts kept in the store, so that they are right across restarts and processes.

A job's counts are raised in the transaction that they count.
A field of the hash is a metric's name and labels, joined by `|`.
"""

from bisect import bisect_left
from typing import Any

from app.records.jobs import JobSummary
from app.store import keys
from solver.model.plan import Plan

SECONDS_BUCKETS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, float("inf"))
REQUEST_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, float("inf"))


def count_end(writes: Any, job: JobSummary) -> None:
    """Count a job that has ended, by its kind and final state."""
    writes.hincrby(keys.COUNTERS, f"jobs|{job.kind}|{job.state}")


def count_start(writes: Any, job: JobSummary) -> None:
    """Count how long a job waited for a worker, if this is its first attempt."""
    if job.started_at and job.attempts == 1:
        _observe(writes, f"queue_wait|{job.queue_name}", (job.started_at - job.due_at).total_seconds())


def count_solve(writes: Any, plan: Plan) -> None:
    """Count a solve's time, and each result that it had to discard."""
    _observe(writes, f"solve|{plan.replan or 'cold'}", plan.solve_seconds or 0.0)
    for stage in plan.stages:
        for drop in stage.dropped:
            writes.hincrby(keys.COUNTERS, f"dropped|{drop.source}")


def observation(series: str, seconds: float, bounds: tuple[float, ...]) -> dict[str, float]:
    """Return what one sample adds to a histogram's fields: 1 to its bucket, and its value to the sum."""
    return {f"{series}|{bounds[bisect_left(bounds, seconds)]}": 1.0, f"{series}|sum": seconds}


def _observe(writes: Any, series: str, seconds: float) -> None:
    for field, amount in observation(series, seconds, SECONDS_BUCKETS).items():
        writes.hincrbyfloat(keys.COUNTERS, field, amount)
