"""Writes a plan in the formats that other tools read."""

from typing import Literal

from app.formats.text import Report, ignore
from solver.model.errors import InputError
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot

Format = Literal["json", "csv", "3gpp", "frr"]

MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "3gpp": "application/json",
    "frr": "text/plain; charset=utf-8",
}


def check_head_end(format: Format | None, head_end: str | None) -> None:
    """Refuse a head end unless the format is frr. The others always hold the whole network."""
    if head_end is not None and format != "frr":
        raise InputError("only the format frr can be limited to one head end. Choose it, or leave the head end out.")


def export(
    format: Format,
    snapshot: Snapshot,
    plan: Plan,
    *,
    plmn: str | None = None,
    head_end: str | None = None,
    latest: Snapshot | None = None,
    report: Report = ignore,
) -> str:
    """Write a plan as the text of a file in this format.

    `snapshot` is the one that the plan was made for, and `latest` is a newer one, if there is any.
    """
    # These are imported late, as they load NumPy, which a command that only names the formats does not need.
    from app.formats.flow_table import flow_table
    from app.formats.frr.configuration import frr_configuration
    from app.formats.rrm_policy import rrm_policies

    if format == "json":
        return plan.to_json() + "\n"
    if not plan.usable:
        raise InputError(f"the plan's status is {plan.status}, so it has nothing to export. See its diagnosis.")
    if format == "csv":
        return flow_table(snapshot, plan)
    if format == "frr":
        return frr_configuration(snapshot, plan, head_end, latest, report)
    policies = rrm_policies(snapshot, plan, plmn, latest)
    for warning in policies.warnings:
        report(f"warning: {warning}")
    return policies.model_dump_json(indent=2) + "\n"
