"""The steps from one plan to the next that overbook a site, which then holds more than its level for a while."""

from app.cli.tables import counted, number, table
from app.records.diff import compare
from app.records.diff.steps import Move, Step
from app.records.diff.whys import Whys
from solver import Plan, Snapshot

_MOST_ROWS = 20


def overbooking(snapshot: Snapshot, before: Plan, after: Plan, *, all_rows: bool) -> list[str]:
    """The table of the steps from `before` to `after` that overbook a site, or no lines if every step fits."""
    steps = compare(before, after, Whys(), snapshot).steps
    rows = [_row(step) for step in steps if step.overbooks]
    if not rows:
        return []
    shown = rows if all_rows else rows[:_MOST_ROWS]
    return [
        f"Steps that overbook: {len(rows):,} of {counted(len(steps), 'step')} from the previous plan",
        "  Flows must pass each other, so these sites hold more than their levels until others have left.",
        *table(["Ingress", "Type", "Site", "Step"], shown),
        *([f"  … and {len(rows) - len(shown):,} more. --all shows them."] if len(shown) < len(rows) else []),
    ]


def _row(step: Step) -> list[str]:
    if isinstance(step, Move):
        sites, action = ", ".join(route.node for route in step.routes), "move its traffic there"
    else:
        what = "pool" if step.kind == "pool" else f"{step.kind} slice"
        sites, action = step.node, f"raise its {what} to {number(step.after_gbps)} Gb/s"
    return [step.ingress or "", step.traffic_type or "", sites, action]
