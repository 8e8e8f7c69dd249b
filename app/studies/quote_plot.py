"""Draws a quote: what a traffic type costs at each SLA."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.studies.charts import COLOURS, cost_label, escape_for_plot, label_axes, new_figure
from app.studies.quote import Quote
from app.studies.quote_curve import Price, PricedCase, QuoteCurve, QuotePoint, UnsolvedCase

_WITH, _NO_PLAN, _WITHOUT = COLOURS[:3]
_MOST_TICKS = 12


def quote_figure(quote: Quote, curve: QuoteCurve, name: str) -> Figure:
    """Draw the type's cost against its SLA, and beside it the network's cost with and without the type."""
    kind = escape_for_plot(quote.kind.id)
    figure = new_figure(f"{name}: what {quote.kind.id} costs at each SLA", 12, 5)
    own, whole = figure.subplots(1, 2)
    _draw_prices(own, curve.points, [point.price for point in curve.points])
    _draw_prices(whole, curve.points, [_network_price(point) for point in curve.points])
    if isinstance(without := curve.without, PricedCase):
        whole.axhline(without.cost, color=_WITHOUT, label=f"without {kind}")
        whole.axhspan(without.lower_bound, without.cost, color=_WITHOUT, alpha=0.18, linewidth=0)
    for axes, title in (own, f"Cost of {kind}"), (whole, "Cost of the network"):
        _draw_slas(axes, curve.points, quote.kind.max_latency_ms)
        label_axes(axes, f"SLA of {kind} (ms)", cost_label(quote.snapshot, title))
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    handles, labels = whole.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure


def _network_price(point: QuotePoint) -> Price | None:
    network = point.network
    return Price(network.cost, network.lower_bound, network.cost) if isinstance(network, PricedCase) else None


def _draw_prices(axes: Axes, points: Sequence[QuotePoint], prices: Sequence[Price | None]) -> None:
    """A plan holds until the next looser SLA, and a bound back to the next tighter one, so both are drawn as steps."""
    priced = [(point, price) for point, price in zip(points, prices, strict=True) if price]
    if alike := [(point.sla_ms, price.cost, price.low, price.high) for point, price in priced if not point.caveat]:
        slas, costs, lows, highs = zip(*alike, strict=True)
        axes.plot(slas, costs, "o-", color=_WITH, markersize=5, drawstyle="steps-post", label="best plan found")
        edges = [sla for sla in slas for _ in range(2)][1:-1]
        floor, ceiling = ([each for each in ends for _ in range(2)] for ends in (lows[1:], highs[:-1]))
        axes.fill_between(edges, floor, ceiling, color=_WITH, alpha=0.18, linewidth=0, label="proven range")
    for point, price in priced:
        axes.plot([point.sla_ms] * 2, [price.low, price.high], "_-", color=_WITH, linewidth=1)
    if unlike := [(point.sla_ms, price.cost) for point, price in priced if point.caveat]:
        slas, costs = zip(*unlike, strict=True)
        axes.plot(slas, costs, "o", color=_WITH, markerfacecolor="white", label="covers or reserves less")


def _draw_slas(axes: Axes, points: Sequence[QuotePoint], own_ms: float) -> None:
    """Lays out the axis of SLAs, and marks the type's own and those with no plan."""
    slas = [point.sla_ms for point in points]
    axes.set(xscale="log", xlim=(slas[0] / 1.15, slas[-1] * 1.15))
    axes.set_xticks(ticks := _spaced(slas), [f"{sla:g}" for sla in ticks])
    axes.set_xticks([], minor=True)
    if slas[0] <= own_ms <= slas[-1]:
        axes.axvline(own_ms, color="0.4", linestyle=":", label="its SLA now")
    if missed := [point.sla_ms for point in points if isinstance(point.network, UnsolvedCase)]:
        axes.plot(missed, [0] * len(missed), "X", color=_NO_PLAN, markersize=8, clip_on=False, label="no plan")


def _spaced(slas: Sequence[float]) -> list[float]:
    """The SLAs whose labels have room on a logarithmic axis."""
    ticks, room = [slas[0]], math.log(slas[-1] / slas[0]) / (_MOST_TICKS + 1)
    for sla in slas[1:]:
        if math.log(sla / ticks[-1]) >= room:
            ticks.append(sla)
    return ticks
