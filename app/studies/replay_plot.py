"""Draws a replay's slots over time, for `replay --plot`."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from textwrap import fill
from typing import Any, get_args

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from app.records.replays import Replay, ReplaySlot
from app.studies.charts import COLOURS, MARKERS, cost_label, escape_for_plot, label_axes, new_figure
from app.studies.replay import ANY_RESERVE, SlotResult, breach_shares
from solver import Snapshot
from solver.model.options import Rung

_RUNG_LABELS = {
    "keep": "kept the plan",
    "reslice": "resized slices",
    "levels": "changed levels",
    "repair": "moved flows",
    "cold": "planned from nothing",
    None: "no plan",
}


def replay_figure(results: list[SlotResult], snapshot: Snapshot, report: Replay | None, name: str) -> Figure:
    """Draw panels of traffic and compute, cost against the baseline, breaches, changes, and solve times by rung."""
    panels: list[tuple[str, int, Callable[[Axes], None]]] = [
        ("Gb/s", 3, lambda axes: _draw_capacity(axes, results)),
        (cost_label(snapshot), 3, lambda axes: _draw_cost(axes, results, report, snapshot)),
        ("Flows in breach", 2, lambda axes: _draw_breaches(axes, results, snapshot)),
        ("Changed (%)", 2, lambda axes: _draw_changes(axes, results)),
        ("Solve time (ms)", 2, lambda axes: _draw_rungs(axes, results)),
    ]
    if snapshot.cost_weight is not None:
        panels.insert(1, ("Objective", 3, lambda axes: _draw_objective(axes, results)))
    heights = [height for _, height, _ in panels]
    verdict = "\n" + fill(report.comparison.message, 120) if report and report.comparison else ""
    figure = new_figure(f"{name}: {len(results):,} slots{verdict}", 12, 0.85 * sum(heights))
    all_axes = figure.subplots(len(panels), sharex=True, height_ratios=heights)
    for axes, (label, _, draw) in zip(all_axes, panels, strict=True):
        draw(axes)
        label_axes(axes, "Time (UTC)" if axes is all_axes[-1] else "", label)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    all_axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator(), show_offset=False))  # type: ignore[no-untyped-call]
    return figure


def _series(results: Sequence[SlotResult | ReplaySlot], field: str, scale: float = 1.0) -> tuple[Any, list[float]]:
    values = [math.nan if (value := getattr(result, field)) is None else scale * value for result in results]
    return [result.time for result in results], values


def _draw_capacity(axes: Axes, results: list[SlotResult]) -> None:
    def line(field: str, label: str, **style: Any) -> None:
        axes.step(*_series(results, field), where="post", label=label, **style)

    line("compute_gbps", "compute that is on", color=COLOURS[0])
    axes.fill_between(*_series(results, "traffic_gbps"), step="post", color="0.82", label="traffic")
    if any(result.rung and result.reserved_gbps > ANY_RESERVE * result.traffic_gbps for result in results):
        line("reserved_gbps", "traffic reserved for", color=COLOURS[2], linewidth=1)
    if any(not math.isclose(result.demand_gbps, result.traffic_gbps) for result in results):
        line("demand_gbps", "compute the traffic takes", color="0.35", linewidth=1)
    if any(result.lost_gbps for result in results):
        line("lost_gbps", "traffic lost", color=COLOURS[1], linestyle=":")
    axes.set_ylim(bottom=0)
    if breaches := [result for result in results if result.in_breach]:
        axes.plot(*_series(breaches, "traffic_gbps"), "x", color=COLOURS[1], label="SLA in breach")


def _draw_objective(axes: Axes, results: list[SlotResult]) -> None:
    axes.plot(*_series(results, "objective"), ".-", markersize=3, color=COLOURS[0], label="objective")
    axes.plot(*_series(results, "lower_bound"), "--", color="0.45", label="lower bound")


def _draw_cost(axes: Axes, results: list[SlotResult], report: Replay | None, snapshot: Snapshot) -> None:
    times, costs = _series(results, "cost")
    if report and report.sized_once.mean_cost is not None:
        label: str | None = f"sized once: mean {report.sized_once.mean_cost:,.4g}"
        axes.step(*_series(report.slots, "sized_once_cost"), ":", where="post", color="0.35", label=label)
    if report and report.comparison and report.comparison.baseline_mean_cost is not None:
        baseline = _series(report.slots, "baseline_cost")[1]
        label = f"baseline: mean {report.comparison.baseline_mean_cost:,.4g}"
        axes.step(times, baseline, where="post", color=COLOURS[1], label=label)
        for edge, colour, label in (min, COLOURS[2], "cheaper"), (max, COLOURS[1], "dearer"):
            own = list(map(edge, costs, baseline))
            axes.fill_between(times, own, baseline, step="post", color=colour, alpha=0.15, lw=0, label=label)
    found = [cost for cost in costs if not math.isnan(cost)]
    label = f"replanned: mean {fmean(found):,.4g}" if found else None
    axes.step(times, costs, ".-", where="post", markersize=2, color=COLOURS[0], label=label)
    if snapshot.cost_weight is None:
        axes.step(*_series(results, "lower_bound"), "--", where="post", color="0.45", linewidth=1, label="lower bound")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])


def _draw_breaches(axes: Axes, results: list[SlotResult], snapshot: Snapshot) -> None:
    """Stack each slot's breaches by type. If colours run out, the types with the fewest breaches share one."""
    kinds = sorted(breach_shares(results, snapshot), key=lambda kind: -kind.breaches)
    own = len(COLOURS) - 1 if len(kinds) > len(COLOURS) else len(COLOURS)
    groups = [[kind] for kind in kinds[:own]] + ([kinds[own:]] if kinds[own:] else [])
    times: Any = [result.time for result in results]
    below = [0] * len(results)
    for group, colour in zip(groups, COLOURS, strict=False):
        share = sum(kind.breaches for kind in group) / sum(kind.flows for kind in group)
        name, risk = (group[0].id, group[0].risk) if len(group) == 1 else ("the others", None)
        label = f"{share:.2%} of {escape_for_plot(name)}" + (f" (breach risk {100 * risk:g}%)" if risk else "")
        above = [low + sum(each.breaches[kind.id] for kind in group) for low, each in zip(below, results, strict=True)]
        axes.vlines(times, below, above, color=colour, linewidth=2, label=label)
        below = above
    axes.set_ylim(0, 1.05 * max(1, *below))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))


def _draw_changes(axes: Axes, results: list[SlotResult]) -> None:
    times, traffic = _series(results, "moved_share", 100)
    axes.vlines(times, 0, traffic, color=COLOURS[0], linewidth=2, label="traffic moved")
    moves = [result for result in results if result.moved_flows]
    axes.plot(*_series(moves, "moved_flows", 100), "o", color=COLOURS[1], markersize=3, label="flows moved")
    axes.step(*_series(results, "changed_slices", 100), where="mid", color="0.45", lw=1, label="slices changed")
    axes.set_ylim(0, max(1.0, axes.get_ylim()[1]))


def _draw_rungs(axes: Axes, results: list[SlotResult]) -> None:
    for rung, colour, marker in zip((*get_args(Rung), None), (*COLOURS, "black"), (*MARKERS, "x"), strict=True):
        if own := [result for result in results if result.rung == rung]:
            times: Any = [result.time for result in own]
            milliseconds = [1000 * result.solve_seconds for result in own]
            axes.plot(times, milliseconds, marker, color=colour, markersize=4, label=_RUNG_LABELS[rung])
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
