"""What the forecast reserves on a recorded trace, and how often that is outgrown.

Nothing is solved. Each plan holds exactly its peaks, so no spare capacity hides a poor forecast.
"""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.files import read_file
from app.cli.tables import percent
from app.forecast.forecaster import Forecaster
from app.formats.trace import MAX_TRACE_BYTES, Slot, check_learning_slots, read_trace
from benchmarks.printing import print_table, run
from solver import Plan, Snapshot
from solver.model.change import apply_change
from solver.model.errors import InputError

_EXAMPLE = Path(__file__).parents[1] / "examples" / "operator-day.csv"
_POOLS = {">Not pooled": 0, ">In one pool": 1, ">In four pools": 4}
_AMPLE = 1e6
"""A capacity and an SLA so large that a flow breaches only when it outgrows its slice or its pool."""


def reserve(slots: list[Slot], learning_slots: int, risk: float, pools: int) -> tuple[float, float]:
    """Forecast a trace, and return the reserved over the actual traffic, and the share of flows that breached.

    Both leave out the slots for learning.
    """
    snapshot, forecaster, plan = _network(slots, risk, pooled=pools > 0), Forecaster(), None
    reserved = came = flows = breaches = 0.0
    for number, slot in enumerate(slots):
        snapshot = apply_change(snapshot, slot.change)
        outcome = forecaster.learn(snapshot, plan, slot.time)
        if outcome and number >= learning_slots:
            reserved += float(outcome.reserved.sum())
            came += float(outcome.rate.sum())
            flows += int((outcome.rate > 0).sum())
            breaches += int(outcome.breached.sum())
        plan = _exact_plan(forecaster.with_peaks(snapshot, plan), pools)
    if not flows:
        raise InputError("the trace has no traffic to forecast after the slots for learning.")
    return reserved / came, breaches / flows


def _network(slots: list[Slot], risk: float, *, pooled: bool) -> Snapshot:
    cells = sorted({cell for slot in slots for cell in slot.rates})
    kinds = sorted({kind for slot in slots for rates in slot.rates.values() for kind in rates})
    terms = {"max_latency_ms": _AMPLE, "breach_risk": risk, "pooled": pooled}
    return Snapshot.model_validate(
        {
            "nodes": [{"id": cell} for cell in cells],
            "links": [],
            "traffic_types": [{"id": kind, **terms} for kind in kinds],
            "ingresses": [{"node": cell, "capacity_gbps": _AMPLE, "traffic_gbps": {}} for cell in cells],
            "compute": {"levels_gbps": [_AMPLE], "unit_cost": 1},
            "message_size_mbit": 1e-4,
        }
    )


def _exact_plan(asked: Snapshot, pools: int) -> Plan:
    """A plan that reserves exactly the peaks. Cells are dealt to the pools in turn, and paths have no links."""
    flows = []
    for number, cell in enumerate(asked.ingresses):
        host = asked.ingresses[number % pools if pools else number].node
        for kind, peak in (cell.peak_gbps or {}).items():
            piece = {"node": host, "share": 1, "compute_gbps": peak, "path": [cell.node]}
            radio = (cell.radio_peak_gbps or {}).get(kind, peak)
            figures = {"rate_gbps": 0, "latency_ms": 0, "peak_gbps": peak, "reserved_gbps": peak, "slice_gbps": radio}
            flows.append({"ingress": cell.node, "traffic_type": kind, "pieces": [piece], **figures})
    return Plan.model_validate({"status": "feasible", "flows": flows})


def main(
    trace: Annotated[Path, typer.Argument(help="A trace as for replay, in Gb/s.")] = _EXAMPLE,
    learning_slots: Annotated[int, typer.Option(min=1, help="The first slots, which are not counted.")] = 36,
    risk: Annotated[float, typer.Option(min=0.001, max=0.2, help="The breach risk of every type.")] = 0.01,
) -> None:
    """Print a Markdown table of reserved over actual traffic, with the share of flows that breached in brackets."""
    slots = read_file(trace, read_trace, MAX_TRACE_BYTES)
    check_learning_slots("--learning-slots", learning_slots, len(slots))
    measured = (reserve(slots, learning_slots, risk, pools) for pools in _POOLS.values())
    row = trace.stem, *(f"{ratio:.2f} ({percent(breaches)})" for ratio, breaches in measured)
    print_table(f"A risk of {100 * risk:g}%", ["Trace", *_POOLS], [row])


if __name__ == "__main__":
    run(main)
