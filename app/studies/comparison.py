"""Compares a replay with its baseline, and builds the report: the totals by type, and the verdict."""

from collections.abc import Sequence
from datetime import timedelta
from statistics import fmean
from typing import Any

import numpy as np

from app.formats.cost_periods import money_and_period
from app.formats.topology.draft import some
from app.records.replays import (
    Breaches,
    Comparison,
    Replay,
    ReplaySlot,
    SizedOnceFigures,
    Totals,
    TypeTotals,
    Verdict,
    allowed_breaches,
)
from app.studies.baseline.search import MAX_RATES
from app.studies.replay import SlotResult, breach_shares
from app.studies.savings import Yardsticks
from solver.model.snapshot import Units

_EVEN = 1e-9
"""Costs that differ by less than this share are the same."""


def replay_report(
    results: list[SlotResult], yardsticks: Yardsticks, *, sample: bool = False, notes: Sequence[str] = ()
) -> Replay:
    """Build the report of a replay from the `results` of the slots that count.

    There is at least one result. A replay that was stopped early has fewer results than the period has slots.
    """
    period, once, baseline = yardsticks.period, yardsticks.once, yardsticks.baseline
    baseline_costs = baseline.costs.sum(axis=1).tolist() if baseline else None
    slots = [
        ReplaySlot(
            time=result.time,
            status=result.status,
            traffic_gbps=result.traffic_gbps,
            compute_gbps=result.compute_gbps,
            cost=result.cost,
            sized_once_cost=once.costs[position] if once.costs else None,
            baseline_cost=baseline_costs[position] if baseline_costs else None,
            moved_flows=result.moved_flows,
            changed_slices=result.changed_slices,
            breaches=result.breaches.total(),
            exposed_flows=result.exposed_flows,
        )
        for position, result in enumerate(results)
    ]
    planned = [slot for slot in slots if slot.cost is not None]
    mean_cost, once_cost = _mean([slot.cost for slot in planned]), _mean([slot.sized_once_cost for slot in planned])
    return Replay(
        trace_slots=period.learning_slots + len(period.times),
        learning_slots=period.learning_slots,
        sample=sample,
        notes=list(notes),
        units=period.snapshot.units,
        mean_cost=mean_cost,
        saving=1 - mean_cost / once_cost if once_cost and mean_cost is not None else None,
        comparison=_compare(results, yardsticks, _mean([slot.baseline_cost for slot in planned])),
        sized_once=SizedOnceFigures(
            status=once.plan.status,
            gap=once.plan.gap,
            compute_gbps=sum(node.capacity_gbps for node in once.plan.nodes),
            mean_cost=once_cost,
        ),
        breaches=breach_shares(results, period.snapshot),
        slots=slots,
    )


def total_unit(units: Units | None) -> tuple[str, float]:
    """The unit of a cost summed over time, and the hours that the cost is for: ("EUR", 24) for EUR/day.

    A unit that names no time is taken to be for an hour.
    """
    money, period = money_and_period(units)
    return (money, period.hours) if period else (f"{money or 'cost units'} × h", 1.0)


def _compare(results: list[SlotResult], yardsticks: Yardsticks, baseline_mean: float | None) -> Comparison:
    period, baseline = yardsticks.period, yardsticks.baseline
    kinds, (unit, unit_hours) = period.snapshot.traffic_types, total_unit(period.snapshot.units)
    hours = period.hours[: len(results)] * [result.cost is not None for result in results]
    costs = hours @ np.array([[each.type_costs.get(kind.id, 0.0) for kind in kinds] for each in results]) / unit_hours
    shares = {share.id: share for share in breach_shares(results, period.snapshot)}
    types = []
    for place, kind in enumerate(kinds):
        own = shares.get(kind.id) or Breaches(id=kind.id, breaches=0, flows=0, risk=kind.breach_risk)
        figures = _with_saving(
            cost=costs[place],
            baseline_cost=hours @ baseline.costs[: len(results), place] / unit_hours if baseline else None,
            baseline_breaches=int(baseline.breaches[place]) if baseline else None,
            baseline_flows=int(period.flows[place]) if baseline else None,
            within_risk=own.breaches <= allowed_breaches(own.risk, own.flows),
        )
        types.append(TypeTotals(**own.model_dump(), **figures))
    added = ["cost", "breaches", "flows"]
    if baseline:
        added += ["baseline_cost", "baseline_breaches", "baseline_flows"]
    sums = dict.fromkeys(Totals.model_fields) | {name: sum(getattr(each, name) for each in types) for name in added}
    total = Totals(**_with_saving(**sums | {"within_risk": all(each.within_risk for each in types)}))
    verdict, message = _verdict(results, yardsticks, total, types)
    return Comparison(
        verdict=verdict,
        message=message,
        start=results[0].time,
        end=results[-1].time + timedelta(seconds=round(3600 * period.hours[len(results) - 1], 3)),
        hours=round(hours.sum(), 9),
        unit=unit,
        baseline_mean_cost=baseline_mean,
        baseline_compute_gbps=baseline.levels.sum() if baseline else None,
        baseline_exposed_flows=baseline.exposed_flows if baseline else None,
        total=total,
        types=types,
    )


def _with_saving(**figures: Any) -> dict[str, Any]:
    cost, baseline = figures["cost"], figures["baseline_cost"]
    saved = None if baseline is None else 0.0 if abs(baseline - cost) <= _EVEN * baseline else baseline - cost
    return figures | {"saved": saved, "saving": saved / baseline if baseline else None}


def _verdict(
    results: list[SlotResult], yardsticks: Yardsticks, total: Totals, types: list[TypeTotals]
) -> tuple[Verdict, str]:
    """The verdict and its message. A lower cost is a `saving` only if the replay did all that the baseline does."""
    if total.saving is None:
        return "none", f"{_why_none(results, yardsticks)}, so there is no saving to tell."
    faults: dict[Verdict, str] = {}
    if len(results) < len(yardsticks.period.times):
        faults["partial"] = "was stopped before the end of the trace"
    if short := sum(result.cost is None or result.status == "partial" for result in results):
        faults["unserved"] = f"left traffic unserved in {short:,} of {len(results):,} slots"
    if over := [kind for kind in types if not kind.within_risk]:
        faults["breaches"] = f"breached more than the risk allows for {some(kind.id for kind in over)}"
    least = yardsticks.baseline.exposed_flows if yardsticks.baseline else 0
    if more := [result.exposed_flows - least for result in results if result.exposed_flows > least]:
        flows = f"up to {max(more):,} more protected flow{'s' if max(more) > 1 else ''}"
        faults["exposed"] = f"left {flows} exposed in {len(more):,} of {len(results):,} slots"
    hint = " A type with no breach_risk may not breach at all." if any(kind.risk is None for kind in over) else ""
    fault = " and ".join(faults.values())
    if total.saving < 0:
        also = f", and {fault}" if fault else ""
        return "loss", f"Replanning cost {-total.saving:.1%} more than the baseline{also}.{hint}"
    if faults:
        figure = f"{total.saving:.1%} less than" if total.saving else "as much as"
        return next(iter(faults)), f"No fair saving: replanning cost {figure} the baseline, but {fault}.{hint}"
    return "saving", f"Replanning saved {total.saving:.1%} of the baseline's cost."


def _why_none(results: list[SlotResult], yardsticks: Yardsticks) -> str:
    if yardsticks.period.rates.size > MAX_RATES:
        return f"The trace's slots times its flows are more than the {MAX_RATES:,} that a baseline is sought for"
    if not yardsticks.baseline:
        return "No single plan was found that keeps the breaches within the risk"
    return "The baseline costs nothing" if any(each.cost is not None for each in results) else "No slot had a plan"


def _mean(costs: list[float | None]) -> float | None:
    known = [cost for cost in costs if cost is not None]
    return fmean(known) if known else None
