"""A replay's totals as CSV for finance: a row for each traffic type, and one for their total."""

import re

from app.errors import NotFoundError
from app.formats.spreadsheet import spreadsheet
from app.records.replays import Comparison, Replay
from app.store import keys
from app.store.connection import Store, unpack
from app.store.jobs import get_job

COLUMNS = (
    "row",
    "traffic_type",
    "start",
    "end",
    "hours",
    "unit",
    "cost",
    "baseline_cost",
    "saved",
    "saving",
    "verdict",
    "risk",
    "breaches",
    "flows",
    "baseline_breaches",
    "baseline_flows",
    "within_risk",
)
_VALUE = re.compile(r"(?=.*\d)[\d\s.,:/%()e+-]+|true|false", re.IGNORECASE)


def cost_table(comparison: Comparison) -> str:
    """Return a replay's comparison with the baseline as CSV."""
    shared = comparison.model_dump(mode="json", include={"start", "end", "hours", "unit"})
    rows = [{"row": "type", "traffic_type": _as_text(kind.id)} | kind.model_dump() for kind in comparison.types]
    rows.append({"row": "total", "verdict": comparison.verdict} | comparison.total.model_dump())
    return spreadsheet(COLUMNS, (shared | row | {"within_risk": "yes" if row["within_risk"] else "no"} for row in rows))


def cost_table_of_job(store: Store, job_id: str) -> str:
    """Return the CSV of a finished replay job, or raise `NotFoundError`."""
    job = get_job(store, job_id)
    document = store.redis.hget(keys.job(job.id), "replay")
    if not document:
        raise NotFoundError(f"Only a replay that is done has totals. This job is a {job.kind}, and is {job.state}.")
    if not (comparison := Replay.model_validate_json(unpack(document)).comparison):
        raise NotFoundError("This replay was made by an earlier release, which kept no totals. Replay the trace again.")
    return cost_table(comparison)


def _as_text(name: str) -> str:
    """Quote an id such as 007 or 1-2, which a spreadsheet would turn into a number or a date."""
    return f"'{name}" if _VALUE.fullmatch(name) else name
