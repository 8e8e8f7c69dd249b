"""Gives a diff the figures that its two versions had when they were published, so that it does not drift."""

from app.records.diff.compare import Diff
from app.records.plans import PlanSummary


def as_published(diff: Diff, before: PlanSummary | None, after: PlanSummary | None) -> Diff:
    """The diff with the figures of its versions' entries in the history, where the history still has both.

    A stored plan's figures follow the traffic for as long as it is current. Its entry keeps those that it began with.
    """
    if before is None or after is None:
        return diff

    def change(figure: str) -> float:
        return (getattr(after, figure) or 0.0) - (getattr(before, figure) or 0.0)

    figures = {
        "objective_change": change("objective"),
        "total_latency_change_ms": change("total_latency_ms"),
        "cost_change": change("cost"),
        "compute_cost_change": change("cost") - change("transit_cost"),
        "transit_cost_change": change("transit_cost"),
        "lost_change_gbps": change("lost_gbps"),
    }
    if after.version == before.version + 1 and after.moved_share is not None:
        figures["moved_share"] = after.moved_share
    return diff.model_copy(update=figures)
