"""Draws the results of `sliceplan grow`: a schedule of purchases, or a runway."""

from collections import Counter, defaultdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from app.formats.money import cost_unit
from app.formats.purchases import kind_of, limit_text
from app.studies.charts import COLOURS, escape_for_plot, label_axes, new_figure
from app.studies.compounding import periods_until
from solver import PurchaseSchedule, Runway
from solver.model.growth import Purchase

_COLOURS = dict(zip(("radio", "link", "node", "budget"), COLOURS, strict=False))
_RUNNING_COLOUR = "0.8"
_MOST_ROWS = 16
"""With more upgrades than this, the lower panel has a row for each kind."""
_LONGEST_LABEL = 48
_MOST_UNSLANTED_LETTERS = 90
"""The names of periods are slanted once they come to more letters than this."""
_MOST_TICKS = 12


def schedule_figure(schedule: PurchaseSchedule, name: str) -> Figure:
    """Draw the cost of each period, above a panel of what is bought in it."""
    currency = escape_for_plot(cost_unit(schedule.units)[0])
    total = f"{schedule.total_cost:,.0f} {cost_unit(schedule.units)[0]}".rstrip()
    ending = f"; no plan for {schedule.unplanned_period}" if schedule.unplanned_period else ""
    rows = _rows(schedule)
    heights = [3.6, 0.5 + 0.36 * len(rows)] if rows else [3.6]
    width = max(10, 3 + 0.7 * len(schedule.periods))
    figure = new_figure(f"{name}: total cost {total}, gap {schedule.gap:.1%}{ending}", width, sum(heights) + 1.2)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    _draw_costs(panels[0], schedule)
    label_axes(panels[0], "", f"Cost before the discount ({currency})" if currency else "Cost before the discount")
    panels[0].grid(visible=False, axis="x")
    if rows:
        _draw_purchases(panels[1], rows)
    names = [_label(period.id) for period in schedule.periods]
    is_slanted = len(names) * max(map(len, names)) > _MOST_UNSLANTED_LETTERS
    panels[-1].set_xticks(
        range(len(names)), names, rotation=30 if is_slanted else 0, ha="right" if is_slanted else "center"
    )
    panels[-1].set(xlabel="Period", xlim=(-0.6, len(names) - 0.4))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def runway_figure(runway: Runway, rate: float | None, name: str) -> Figure:
    """Draw a bar for each limit, up to the growth at which traffic reaches it.

    With `rate`, the growth in each period, a second axis counts the periods.
    """
    limits = runway.limits
    figure = new_figure(f"{name}: a runway of {runway.growth:.3g} times today's traffic", 10, 2.2 + 0.36 * len(limits))
    axes = figure.subplots()
    colours = [_COLOURS[kind_of(limit)] for limit in limits]
    bars = axes.barh(range(len(limits)), [limit.growth for limit in limits], 0.62, color=colours)
    notes = [f"{limit.growth:.3g}×" for limit in limits]
    axes.bar_label(bars, notes, padding=4, bbox={"color": "white", "pad": 1})
    axes.set_yticks(range(len(limits)), [f"{_label(limit_text(each))}, {each.capacity_gbps:g} Gb/s" for each in limits])
    widest = 1.1 * max(1.0, *(limit.growth for limit in limits))
    axes.set(xlim=(0, widest), ylim=(len(limits) - 0.4, -0.6))
    label_axes(axes, "Traffic, as a factor on today's", "")
    axes.grid(visible=False, axis="y")
    marks = {1.0: "today"}
    if rate:
        last = periods_until(widest, rate)
        steps = [step for step in MaxNLocator(_MOST_TICKS, integer=True).tick_values(0, last) if 1 <= step <= last]
        marks |= {(1 + rate) ** step: f"{step:g}" for step in steps if step.is_integer()}
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(marks), list(marks.values()))
    top.set_xlabel(f"Periods from today, at {100 * rate:g}% a period" if rate else "")
    axes.axvline(1, color="0.15", linewidth=1.2)
    kinds = dict.fromkeys(map(kind_of, limits))
    handles = [Patch(color=_COLOURS[kind], label=kind) for kind in kinds]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure


def _label(text: str) -> str:
    return escape_for_plot(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


def _draw_costs(axes: Axes, schedule: PurchaseSchedule) -> None:
    places, tops = range(len(schedule.periods)), [period.running_cost for period in schedule.periods]
    axes.bar(places, tops, 0.6, color=_RUNNING_COLOUR, label="running cost")
    for kind, colour in _COLOURS.items():
        costs = [sum(each.cost for each in period.purchases if kind_of(each) == kind) for period in schedule.periods]
        if any(costs):
            axes.bar(places, costs, 0.6, bottom=tops, color=colour, label=f"{kind}s")
            tops = [top + cost for top, cost in zip(tops, costs, strict=True)]
    axes.set_ylim(0, 1.05 * max(tops) or 1)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def _rows(schedule: PurchaseSchedule) -> dict[tuple[str, str], dict[int, list[Purchase]]]:
    """Group the purchases into the lower panel's rows: by kind and label, and then by the number of the period."""
    bought = [(number, each) for number, period in enumerate(schedule.periods) for each in period.purchases]
    is_many = len({purchase.upgrade for _, purchase in bought}) > _MOST_ROWS
    rows: dict[tuple[str, str], dict[int, list[Purchase]]] = defaultdict(lambda: defaultdict(list))
    for number, purchase in sorted(bought, key=lambda pair: list(_COLOURS).index(kind_of(pair[1]))):
        kind = kind_of(purchase)
        rows[kind, f"{kind}s" if is_many else purchase.upgrade][number].append(purchase)
    return rows


def _draw_purchases(axes: Axes, rows: dict[tuple[str, str], dict[int, list[Purchase]]]) -> None:
    for row, ((kind, _), periods) in enumerate(rows.items()):
        for number, purchases in periods.items():
            box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": _COLOURS[kind], "linewidth": 1.5}
            axes.text(number, row, _tally(purchases), ha="center", va="center", fontsize=8, bbox=box)
    axes.set_yticks(range(len(rows)), [_label(label) for _, label in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    label_axes(axes, "", "Purchases")
    axes.grid(visible=False, axis="x")


def _tally(purchases: list[Purchase]) -> str:
    words = {"needed": "needed", "saves": "to save"}
    counts = Counter("untried" if each.basis == "untried" else words[each.why] for each in purchases)
    return "\n".join(f"{count:,} {reason}" for reason, count in sorted(counts.items()))
