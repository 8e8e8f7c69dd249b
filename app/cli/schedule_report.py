"""A schedule of purchases as a planner presents it: the total, the cost of each period, and what is bought and why."""

from collections import defaultdict
from collections.abc import Iterator

from app.cli.report import diagnosis_lines, gap_text, search_summary
from app.cli.report_layout import heading, naturally, section
from app.cli.report_peaks import short_peaks
from app.cli.tables import ABSENT, Row, abridged, counted, facts, number, setting
from app.cli.terminal import printable
from app.formats.cost_periods import cost_period
from app.formats.money import cost_unit
from app.formats.purchases import kind_of, place_of
from solver import PurchaseSchedule
from solver.model.growth import PeriodPlan, Purchase
from solver.model.horizon import Horizon

_MOST_GROUPS = 12
"""A period with more rows than this is grouped by kind, and not by upgrade."""
_PLACES_WIDTH = 56
_NEEDS = {None: "needed", "traffic": "needed", "cover": "needed for protection", "peaks": "needed for peaks"}
_UNTRIED = "untried"


def schedule_report(horizon: Horizon, schedule: PurchaseSchedule, *, all_rows: bool) -> str:
    """A schedule of purchases as text for people. Print it with `typer.echo`, which drops its styles in a pipe."""
    sections = [[heading(printable(_headline(schedule))), *facts(_summary(horizon, schedule))]]
    if schedule.diagnosis:
        sections.append(list(diagnosis_lines(schedule.diagnosis, all_rows)))
    sections += [_costs(horizon, schedule), _purchases(schedule, all_rows)]
    if warnings := [f"  {printable(warning)}" for warning in _warnings(horizon, schedule)]:
        sections.append([heading("Warnings"), *warnings])
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def schedule_notes(horizon: Horizon, schedule: PurchaseSchedule) -> Iterator[str]:
    """Lines for standard error, with what a reader of the schedule's JSON or CSV should not miss."""
    yield f"note: {_assumptions(horizon)}."
    yield from (f"warning: {warning}" for warning in _warnings(horizon, schedule))
    if schedule.status in ("infeasible", "unknown"):
        yield f"{schedule.status}: {_headline(schedule)}. {schedule.diagnosis.message if schedule.diagnosis else ''}"


def _headline(schedule: PurchaseSchedule) -> str:
    period = f" for period {schedule.unplanned_period}" if schedule.unplanned_period else ""
    if schedule.status == "infeasible":
        return f"No plan exists{period}, even with everything on offer"
    if schedule.status == "unknown":
        return f"No plan was found{period}, though one may exist"
    bought = sum(len(each.purchases) for each in schedule.periods)
    what = counted(bought, "purchase") if bought else "nothing to buy"
    quality = "Optimal" if schedule.status == "optimal" else "Valid"
    return f"{quality} schedule: {what} in {counted(len(schedule.periods), 'period')}"


def _summary(horizon: Horizon, schedule: PurchaseSchedule) -> Iterator[tuple[str, str]]:
    if schedule.periods:
        currency, _ = cost_unit(schedule.units)
        total = f"{_amount(schedule.total_cost)} {currency}".rstrip()
        is_whole = len(schedule.periods) == len(horizon.study.periods)
        yield "Total cost", total if is_whole else f"{total} up to period {schedule.periods[-1].id}"
        parts = f"{_amount(schedule.purchase_cost)} is capital, and {_amount(schedule.running_cost)} running cost"
        yield "Of which", f"{parts}, both discounted" if horizon.study.discount_rate else parts
        lower_bound = f"{_amount(schedule.lower_bound)} {currency}".rstrip()
        yield "Gap", gap_text(schedule.gap, "no schedule that serves as well", lower_bound)
    yield "Study", _assumptions(horizon)
    yield "Time", search_summary(schedule.seconds, schedule.stopped_by)


def _assumptions(horizon: Horizon) -> str:
    study = horizon.study
    discount = f"discounted by {setting(100 * study.discount_rate)}% a period" if study.discount_rate else "no discount"
    unit = cost_period(horizon.snapshot.units).name
    length = f"1 {unit}" if study.hours == 1 else f"{setting(study.hours)} {unit}s"
    return f"{counted(len(study.periods), 'period')} of {length}, {discount}"


def _amount(cost: float) -> str:
    """An amount of money in whole units, unless it is so small that it would vanish."""
    return f"{cost:,.0f}" if cost >= 100 else f"{cost:.3g}"


def _costs(horizon: Horizon, schedule: PurchaseSchedule) -> list[str]:
    def figures(periods: list[PeriodPlan]) -> list[str]:
        capital, running = sum(each.purchase_cost for each in periods), sum(each.running_cost for each in periods)
        discounted = sum(each.discount * (each.purchase_cost + each.running_cost) for each in periods)
        return [f"{sum(len(each.purchases) for each in periods):,}", *map(_amount, (capital, running, discounted))]

    today = sum(horizon.snapshot.flow_rates().values())
    rows: list[Row] = []
    for period, network in zip(schedule.periods, horizon.networks, strict=False):
        traffic = sum(network.flow_rates().values())
        growth = f"{number(traffic / today, 3)}x" if today else ABSENT
        rows.append([period.id, growth, number(traffic), *figures([period])])
    if len(rows) > 1:
        rows.append(["Total", "", "", *figures(schedule.periods)])
    currency, _ = cost_unit(schedule.units)
    both = ">Both, discounted" if horizon.study.discount_rate else ">Both"
    header = ["Period", ">Growth", ">Traffic Gb/s", ">Purchases", ">Capital", ">Running", both]
    return section(f"Cost by period, in {currency}" if currency else "Cost by period", header, rows)


def _purchases(schedule: PurchaseSchedule, all_rows: bool) -> list[str]:
    rows: list[Row] = []
    is_cut = False
    for period in schedule.periods:
        for rank, group in enumerate(_groups(period.purchases, all_rows)):
            upgrades = {purchase.upgrade for purchase in group}
            name = group[0].upgrade if len(upgrades) == 1 else counted(len(upgrades), "upgrade")
            places, more = _places(group)
            is_cut |= bool(more) or len(upgrades) > 1
            figures = counted(len(group), kind_of(group[0])), _amount(sum(purchase.cost for purchase in group))
            where = abridged(places, len(places) + more)
            rows.append(["" if rank else period.id, name, *figures, _why(group), where])
    title = "Purchases (--all lists every one)" if is_cut else "Purchases"
    return section(title, ["Period", "Upgrade", "For", ">Cost", "Why", "Where"], rows)


def _groups(purchases: list[Purchase], all_rows: bool) -> list[list[Purchase]]:
    """A period's purchases, grouped into rows. Those of one upgrade that have one reason share a row."""
    in_order = sorted(purchases, key=lambda each: (kind_of(each), naturally(each.upgrade), naturally(place_of(each))))
    if all_rows:
        return [[purchase] for purchase in in_order]
    by_upgrade: dict[tuple[str, str], list[Purchase]] = defaultdict(list)
    by_kind: dict[tuple[str, str], list[Purchase]] = defaultdict(list)
    for purchase in in_order:
        by_upgrade[purchase.upgrade, _reason(purchase)].append(purchase)
        by_kind[kind_of(purchase), _reason(purchase)].append(purchase)
    return list((by_upgrade if len(by_upgrade) <= _MOST_GROUPS else by_kind).values())


def _reason(purchase: Purchase) -> str:
    if purchase.basis == "untried":
        return _UNTRIED
    return "saves" if purchase.why == "saves" else _NEEDS[purchase.needed_for]


def _why(group: list[Purchase]) -> str:
    """Why a row's purchases are made. Savings are not summed, since each assumes that the other purchases stay."""
    reason, savings = _reason(group[0]), sorted(purchase.saving or 0.0 for purchase in group)
    if reason != "saves":
        return reason
    amounts = " to ".join(dict.fromkeys(map(_amount, (savings[0], savings[-1]))))
    return f"saves {amounts} net each" if len(group) > 1 else f"saves {amounts} net"


def _places(group: list[Purchase]) -> tuple[list[str], int]:
    """The names of as many of the purchases' places as fit in a row, and how many are left over."""
    names = list(dict.fromkeys(map(place_of, group)))
    count = 1
    while count < len(names) and len(", ".join(names[: count + 1])) <= _PLACES_WIDTH:
        count += 1
    return names[:count], len(names) - count


def _warnings(horizon: Horizon, schedule: PurchaseSchedule) -> Iterator[str]:
    if untried := sum(each.basis == "untried" for period in schedule.periods for each in period.purchases):
        yield (
            f"{counted(untried, 'purchase is', 'purchases are')} {_UNTRIED}: the search ended before it looked for a "
            "plan without each, so some may not be needed. A higher --time-limit gets further."
        )
    for period, network in zip(schedule.periods, horizon.networks, strict=False):
        if exposed := [flow for flow in period.plan.flows if flow.exposed_to]:
            flows, places = counted(len(exposed), "protected flow"), _at([flow.ingress for flow in exposed])
            yield f"In period {period.id}, one failure can still cut {flows}, {places}."
        if short := short_peaks(network, period.plan):
            peaks = counted(len(short), "peak still does", "peaks still do")
            yield f"In period {period.id}, {peaks} not fit, {_at([ingress for ingress, _ in short])}."


def _at(ingresses: list[str]) -> str:
    first, *others = sorted(set(ingresses), key=naturally)
    return f"at {first} and {counted(len(others), 'other ingress', 'other ingresses')}" if others else f"at {first}"
