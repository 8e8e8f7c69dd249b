"""What replanning saves on recorded traces, with private slices and with pools."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer

from app.cli.files import load_snapshot, read_file
from app.cli.tables import ABSENT, Row, number, percent
from app.formats.trace import MAX_TRACE_BYTES, Slot, check_learning_slots, read_trace
from app.records.replays import Comparison
from app.studies.baseline.period import CountedSlots
from app.studies.comparison import replay_report
from app.studies.replay import local_planner, replay
from app.studies.savings import make_yardsticks
from benchmarks.printing import Seed, print_table, run
from solver import Options, Snapshot
from solver.model.errors import InputError, quote

_EXAMPLES = Path(__file__).parents[1] / "examples"
_HEADER = [
    "Trace",
    "Pools",
    ">Slots counted",
    ">Replanned",
    ">Baseline",
    ">Saving",
    ">Breaches",
    ">Baseline's",
    ">Flows moved",
    ">Saving, all slots",
]


def row(name: str, snapshot: Snapshot, slots: list[Slot], learning_slots: int, options: Options) -> Row:
    """Replay one trace, and return its row of the table.

    The last column counts the learning slots too, against a baseline for the whole trace.
    """
    results = [result for result, _ in replay(snapshot, slots, local_planner(options))]
    reports = {
        left_out: replay_report(results[left_out:], make_yardsticks(CountedSlots(snapshot, slots, left_out), options))
        for left_out in {learning_slots, 0}
    }
    report, whole = reports[learning_slots], reports[0].comparison
    assert report.comparison, "a new report has a comparison"
    assert whole
    types = report.comparison.types
    own = max((kind.breaches / kind.flows for kind in types if kind.flows), default=None)
    theirs = max(
        ((kind.baseline_breaches or 0) / kind.baseline_flows for kind in types if kind.baseline_flows), default=None
    )
    moved = [slot.moved_flows for slot in report.slots if slot.moved_flows is not None]
    return (
        name,
        "yes" if any(kind.pooled for kind in snapshot.traffic_types) else "no",
        f"{len(report.slots)} of {len(slots)}",
        number(report.mean_cost, 3),
        number(report.comparison.baseline_mean_cost, 3),
        _saving(report.comparison),
        percent(own, 2),
        percent(theirs, 2),
        percent(fmean(moved)) if moved else ABSENT,
        _saving(whole),
    )


def _saving(comparison: Comparison) -> str:
    """The saving as a table cell. Anything but a plain saving or loss has its verdict beside it."""
    is_plain = comparison.verdict in ("saving", "loss")
    return percent(comparison.total.saving) + ("" if is_plain else f" ({comparison.verdict})")


def _cases(arguments: list[str]) -> Iterator[tuple[str, Snapshot, list[Slot], int]]:
    if len(arguments) % 3:
        raise InputError("give three arguments for each trace: SNAPSHOT TRACE LEARNING_SLOTS.")
    for snapshot_file, trace_file, learning in zip(arguments[::3], arguments[1::3], arguments[2::3], strict=True):
        if not learning.isdecimal():
            raise InputError(f"LEARNING_SLOTS: {quote(learning)} should be a whole number.")
        snapshot = load_snapshot(Path(snapshot_file))
        slots = read_file(Path(trace_file), partial(read_trace, snapshot=snapshot), MAX_TRACE_BYTES)
        check_learning_slots("LEARNING_SLOTS", int(learning), len(slots))
        yield Path(trace_file).stem, snapshot, slots, int(learning)


def _prepared(snapshot: Snapshot, pooled: bool, risk: float) -> Snapshot:
    """The snapshot with this pooling and breach risk, and with no cost weight, like the baseline."""
    kinds = [kind.model_copy(update={"pooled": pooled, "breach_risk": risk}) for kind in snapshot.traffic_types]
    return snapshot.model_copy(update={"traffic_types": kinds, "cost_weight": None})


def main(
    traces: Annotated[
        list[str] | None, typer.Argument(help="SNAPSHOT TRACE LEARNING_SLOTS for each; by default, the example's day.")
    ] = None,
    risk: Annotated[float, typer.Option(min=0.001, max=0.2, help="The breach risk of every type.")] = 0.01,
    seed: Seed = 0,
) -> None:
    """Print a Markdown table of mean costs and savings against the baseline. Breaches are of the worst type."""
    cases = list(_cases(traces or [str(_EXAMPLES / "operator.json"), str(_EXAMPLES / "operator-day.csv"), "36"]))
    measured = (
        row(name, _prepared(snapshot, pooled, risk), slots, learning, Options(seed=seed))
        for (name, snapshot, slots, learning), pooled in product(cases, (False, True))
    )
    print_table(f"A risk of {100 * risk:g}%, seed {seed}", _HEADER, measured)


if __name__ == "__main__":
    run(main)
