"""A replay as text for people: a line for each slot as it is planned, and the summary at the end."""

from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from statistics import fmean, median
from textwrap import wrap

from app.cli.report import RUNGS
from app.cli.tables import ABSENT, Row, abridged, counted, facts, money, number, percent, setting, table
from app.cli.terminal import printable
from app.records.replays import Comparison, Replay, Totals
from app.studies.replay import ANY_RESERVE, SlotResult, breach_shares
from solver.model.snapshot import Snapshot, Units

_MAX_TIMES = 3
_MESSAGE_WIDTH = 100
_CHANGES = {"Flows moved": "moved_flows", "Traffic moved": "moved_share", "Slices changed": "changed_slices"}


def replay_summary(results: list[SlotResult], snapshot: Snapshot, report: Replay | None, learning_slots: int) -> str:
    """The summary of the slots that count. Without `report`, as after Ctrl-C, it has no comparison with a baseline."""
    title = f"{counted(len(results), 'slot')}, from {moment(results[0])} to {moment(results[-1])}"
    title += f", after {learning_slots:,} for learning" if learning_slots else ""
    totals = _totals(report.comparison) if report and report.comparison else []
    return "\n".join([title, *facts(_facts(results, snapshot, report)), *totals])


def slot_line(result: SlotResult, snapshot: Snapshot) -> str:
    """One slot as a line of progress: what replanning did, and what the plan costs."""
    lost = f", {number(result.lost_gbps)} Gb/s lost" if result.lost_gbps else ""
    if result.rung is None:
        return f"{moment(result)} no plan ({result.status}){lost}"
    if snapshot.cost_weight is None:
        figures = f"cost {money(result.cost, snapshot.units)}"
    else:
        figures = f"objective {number(result.objective)}"
    if result.moved_share:
        figures += f", {percent(result.moved_share)} of the traffic moved"
    if result.weakened_flows:
        figures += f", {counted(result.weakened_flows, 'flow loses', 'flows lose')} protection"
    return f"{moment(result)} {RUNGS[result.rung]}: {figures}{lost}"


def moment(result: SlotResult) -> str:
    """A slot's time in RFC 3339."""
    return result.time.isoformat().replace("+00:00", "Z")


def _facts(results: list[SlotResult], snapshot: Snapshot, report: Replay | None) -> Iterator[tuple[str, str]]:
    statuses = Counter("valid" if result.status in ("optimal", "feasible") else result.status for result in results)
    yield "Plans", ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    if objectives := [result.objective for result in results if result.objective is not None]:
        if snapshot.cost_weight is not None:
            yield "Objective", _spread(objectives)
        yield "Cost", _spread([result.cost for result in results if result.cost is not None], snapshot.units)
        if report:
            yield from _comparison(report)
        rungs = Counter(result.rung for result in results)
        done = [f"{RUNGS[rung]} in {counted(rungs[rung], 'slot')} ({rung})" for rung in RUNGS if rungs[rung]]
        yield from zip_longest(["Replanning"], done, fillvalue="")
    if lost := [result.lost_gbps for result in results if result.lost_gbps]:
        yield "Lost", f"up to {number(max(lost))} Gb/s at ingresses that are down, in {counted(len(lost), 'slot')}"
    if exposed := [result.exposed_flows for result in results if result.exposed_flows]:
        yield "Exposed", f"up to {counted(max(exposed), 'protected flow')}, in {counted(len(exposed), 'slot')}"
    planned = [result for result in results if result.rung]
    traffic, reserved = sum(each.traffic_gbps for each in planned), sum(each.reserved_gbps for each in planned)
    if traffic and reserved > ANY_RESERVE * traffic:
        yield "Reserved", f"{number(reserved / traffic, 3)} times the traffic"
    if short := [result.unreserved_gbps for result in results if result.unreserved_gbps]:
        yield (
            "Unreserved",
            f"up to {number(max(short))} Gb/s of the peaks did not fit, in {counted(len(short), 'slot')}",
        )
    for label, field in _CHANGES.items():
        if shares := [share for result in results if (share := getattr(result, field)) is not None]:
            mean = percent(fmean(shares)) if fmean(shares) >= 0.0005 else "under 0.1%"
            yield label, f"mean {mean} a slot, at most {percent(max(shares))}" if any(shares) else "none"
    seconds = [result.solve_seconds for result in results]
    yield "Solve time", f"median {number(median(seconds), 3)} s, at most {number(max(seconds), 3)} s"
    broke = sum(bool(result.breaches) for result in results)
    yield "Outgrown", f"{counted(broke, 'slot')} broke an SLA under the plan of the slot before"
    for position, kind in enumerate(breach_shares(results, snapshot)):
        share = f"{kind.id}: {percent(kind.breaches / kind.flows, 2)} of flows ({kind.breaches:,} of {kind.flows:,})"
        yield (
            "" if position else "Breaches",
            share + (f", for a breach risk of {100 * kind.risk:g}%" if kind.risk else ""),
        )
    if breaches := [moment(result) for result in results if result.in_breach]:
        when = abridged(breaches[:_MAX_TIMES], len(breaches))
        yield "In breach", f"{counted(len(breaches), 'slot')} after planning: {when}"


def _comparison(report: Replay) -> Iterator[tuple[str, str]]:
    planned = [slot for slot in report.slots if slot.cost is not None]
    if costs := [slot.baseline_cost for slot in planned if slot.baseline_cost is not None]:
        yield "Baseline", f"{_spread(costs, report.units)}, for the cheapest single plan found within the breach risk"
    if report.comparison:
        yield from zip_longest(["Saving"], wrap(report.comparison.message, _MESSAGE_WIDTH), fillvalue="")
    if costs := [slot.sized_once_cost for slot in planned if slot.sized_once_cost is not None]:
        yield "Sized once", f"{_spread(costs, report.units)}, for one plan that holds each flow's highest rate"
    else:
        yield "Sized once", "no plan was found for every flow's highest rate at once"


def _totals(comparison: Comparison) -> list[str]:
    def share(breaches: int | None, flows: int | None) -> str:
        return percent(breaches / flows, 2) if breaches is not None and flows else ABSENT

    def row(name: str, own: Totals, risk: str) -> Row:
        costs = (
            ABSENT if cost is None else f"{cost:z,.{decimals}f}" for cost in (own.cost, own.baseline_cost, own.saved)
        )
        breaches = share(own.breaches, own.flows), share(own.baseline_breaches, own.baseline_flows)
        return name, *costs, percent(own.saving), *breaches, risk

    decimals = max(2, len(number(comparison.total.cost).partition(".")[2]))
    rows = [row(kind.id, kind, f"{100 * kind.risk:g}%" if kind.risk else "none") for kind in comparison.types]
    header = [
        "Type",
        ">Replanned",
        ">Baseline",
        ">Saved",
        ">Saving",
        ">Breaches",
        ">Baseline's breaches",
        ">Breach risk",
    ]
    title = f"Totals for {setting(round(comparison.hours, 2))} h, in {printable(comparison.unit)}"
    return ["", title, *table(header, [*rows, row("All types", comparison.total, "")], omit={"Breach risk": "none"})]


def _spread(values: list[float], units: Units | None = None) -> str:
    """The mean and the range of a figure over the slots, or just the figure if it does not vary."""
    if number(min(values)) == number(max(values)):
        return f"{money(values[0], units)} in every slot"
    return f"mean {money(fmean(values), units)}, from {number(min(values))} to {number(max(values))}"
