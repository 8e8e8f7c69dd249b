"""Draws the results of a sweep."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.studies.charts import COLOURS, MARKERS, cost_label, label_axes, new_figure
from app.studies.sweep import Sweep, SweepPoint

_LABEL_DISTANCE = 0.07
"""Weights are written beside points at least this share of the curve's extent apart."""


def sweep_figure(sweep: Sweep, points: list[SweepPoint], name: str) -> Figure:
    """Draw objective, latency and cost against the swept value. For the weight, also draw latency against cost."""
    is_weight, titles = sweep.parameter.name == "weight", _titles(sweep)
    sampling = f", mean of {sweep.instances} instances with 95% intervals" if sweep.instances > 1 else ""
    figure = new_figure(f"{name}: {sweep.parameter.label}{sampling}", *((11, 8) if is_weight else (13, 4.6)))
    layout: Any = [["objective", "curve"], ["total_latency_ms", "cost"]] if is_weight else [list(titles)]
    panels = figure.subplot_mosaic(layout)
    for rank, algorithm in enumerate(sweep.algorithms):
        own = [point for point in points if point.algorithm == algorithm]
        label = algorithm if any(point.planned for point in own) else f"{algorithm} (no plan)"
        style = {"color": COLOURS[rank], "marker": MARKERS[rank], "markersize": 5, "label": label, "zorder": 9 - rank}
        for figure_name in titles:
            _draw_series(panels[figure_name], own, figure_name, style)
        if is_weight:
            _draw_curve(panels["curve"], [point for point in own if point.planned], style, labelled=rank == 0)
            label_axes(panels["curve"], titles["cost"], titles["total_latency_ms"])
    for figure_name, label in titles.items():
        label_axes(panels[figure_name], sweep.parameter.label + ("" if is_weight else ", as a factor"), label)
        _span(panels[figure_name], sweep.values, logarithmic=is_weight)
    if any(0 < point.planned < sweep.instances for point in points):
        panels["objective"].plot([], [], "o", color="0.3", markerfacecolor="white", label="some instances had no plan")
    handles, labels = panels["objective"].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure


def _titles(sweep: Sweep) -> dict[str, str]:
    """The three figures to draw, with their labels. With no weight, they are the cost and its two parts."""
    snapshot = sweep.snapshot
    if snapshot.cost_weight is None and sweep.parameter.name != "weight":
        names = {"objective": "Cost", "compute_cost": "Cost of sites", "transit_cost": "Cost of transit"}
        return {figure_name: cost_label(snapshot, name) for figure_name, name in names.items()}
    return {
        "objective": "Objective T + w·J",
        "total_latency_ms": "Total latency T (ms)",
        "cost": cost_label(snapshot, "Cost J"),
    }


def _draw_series(axes: Axes, points: list[SweepPoint], figure_name: str, style: dict[str, Any]) -> None:
    values = [point.value for point in points]
    estimates = [point.estimate(figure_name) for point in points]
    means = [estimate.mean if estimate else math.nan for estimate in estimates]
    margins = [(estimate.margin or 0.0) if estimate else 0.0 for estimate in estimates]
    axes.plot(values, means, **style)
    if any(margins):
        axes.errorbar(values, means, margins, fmt="none", ecolor=style["color"], elinewidth=1, capsize=3)
    hollow: dict[str, Any] = style | {"markerfacecolor": "white", "label": None}
    for point, mean in zip(points, means, strict=True):
        if 0 < point.planned < len(point.runs):
            axes.plot(point.value, mean, **hollow)


def _draw_curve(axes: Axes, points: list[SweepPoint], style: dict[str, Any], *, labelled: bool) -> None:
    costs, latencies = _means(points, "cost"), _means(points, "total_latency_ms")
    axes.plot(costs, latencies, **style)
    axes.margins(x=0.15, y=0.2)
    written: list[tuple[float, float]] = []
    for point, cost, latency in zip(points if labelled else [], costs, latencies, strict=False):
        place = cost / _extent(costs), latency / _extent(latencies)
        if all(math.dist(place, other) >= _LABEL_DISTANCE for other in written):
            written.append(place)
            text = f"w = {point.value:g}"
            axes.annotate(text, (cost, latency), (5, 5), textcoords="offset points", fontsize=8, rotation=35, zorder=10)


def _means(points: list[SweepPoint], figure_name: str) -> list[float]:
    return [estimate.mean for point in points if (estimate := point.estimate(figure_name))]


def _extent(numbers: Sequence[float]) -> float:
    return max(numbers) - min(numbers) or 1.0


def _span(axes: Axes, values: list[float], *, logarithmic: bool) -> None:
    """Show every value, so that those with no plan stand out as empty."""
    low, high = values[0], values[-1]
    if logarithmic and 0 < 10 * low < high:
        axes.set(xscale="log", xlim=(low / 1.3, high * 1.3))
    elif low < high:
        axes.set_xlim(low - 0.04 * (high - low), high + 0.04 * (high - low))
