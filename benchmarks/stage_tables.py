"""The tables of `benchmarks.stages`."""

import math
from collections.abc import Callable, Iterable, Iterator
from statistics import fmean, stdev

from app.cli.tables import ABSENT, Row, markdown_table, percent
from benchmarks.outcomes import Outcome

Pair = tuple[Outcome, Outcome]
"""Two outcomes on the same snapshot: the default solver's, and then another configuration's."""

_SLOTS = ("cold", "warm")
_ALIKE_GBPS = 1e-4
"""Unserved or unreserved traffic that differs by less than this is rounding."""

LEGEND = (
    'Where a figure differs, it reads "default → this configuration". Unserved, exposed and unreserved are totals, and '
    "gap and moved flows are means, over the networks for which both have a plan. The objective is a mean ratio to the "
    "default's, ± its standard error, over the pairs that serve, cover and reserve alike. A solve is not run, and "
    "counts as the default's, if the stage that it leaves out did not run there."
)
_FIGURES = ">Missed", ">Unserved Gb/s", ">Exposed flows", ">Unreserved Gb/s", ">Gap", ">Moved flows", ">Seconds"


def default_table(defaults: list[Outcome]) -> list[str]:
    """The table of the default solver's figures, by slot and variant."""
    rows = (
        [slot, variant, str(len(pairs)), *_figures(pairs)]
        for slot, variant, pairs in _groups([(outcome, outcome) for outcome in defaults])
    )
    return markdown_table(["Slot", "Variant", ">Networks", *_FIGURES], rows)


def comparison_table(defaults: list[Outcome], others: list[Outcome]) -> list[str]:
    """The table that sets another configuration's outcomes against the default's."""
    default_of = {(outcome.case, outcome.slot): outcome for outcome in defaults}
    rows = (
        [slot, variant, f"{sum(not other.reused for _, other in pairs)}/{len(pairs)}", *_ratio(pairs), *_figures(pairs)]
        for slot, variant, pairs in _groups([(default_of[other.case, other.slot], other) for other in others])
    )
    return markdown_table(["Slot", "Variant", ">Run", ">Alike", ">Objective", *_FIGURES], rows)


def time_table(defaults: list[Outcome]) -> list[str]:
    """The table of each stage's mean seconds in a solve of each variant, and its share of all the time."""
    variants = list(dict.fromkeys(outcome.case.variant for outcome in defaults))
    rows = []
    for slot in _SLOTS:
        solves = [outcome for outcome in defaults if outcome.slot == slot]
        stages = dict.fromkeys(stage for solve in solves for stage in solve.stage_seconds)
        totals = {stage: sum(solve.stage_seconds.get(stage, 0.0) for solve in solves) for stage in stages}
        for stage in sorted(totals, key=totals.__getitem__, reverse=True):
            means = (
                _mean(solve.stage_seconds.get(stage, 0.0) for solve in solves if solve.case.variant == variant)
                for variant in variants
            )
            ran = f"{sum(stage in solve.stage_seconds for solve in solves)}/{len(solves)}"
            rows.append([slot, stage, ran, *map(_seconds, means), percent(totals[stage] / (sum(totals.values()) or 1))])
    return markdown_table(["Slot", "Stage", ">Ran in", *(f">{variant}, s" for variant in variants), ">Share"], rows)


def _groups(pairs: list[Pair]) -> Iterator[tuple[str, str, list[Pair]]]:
    for slot in _SLOTS:
        of_slot = [pair for pair in pairs if pair[0].slot == slot]
        variants = dict.fromkeys(default.case.variant for default, _ in of_slot)
        for variant in variants:
            yield slot, variant, [pair for pair in of_slot if pair[0].case.variant == variant]
        if len(variants) > 1:
            yield slot, "all", of_slot


def _figures(pairs: list[Pair]) -> Row:
    planned = [pair for pair in pairs if all(outcome.has_plan for outcome in pair)]
    return [
        _change(pairs, lambda side: str(sum(not outcome.has_plan for outcome in side))),
        _change(planned, lambda side: f"{sum(outcome.unserved_gbps for outcome in side):.3f}"),
        _change(planned, lambda side: str(sum(outcome.exposed_flows for outcome in side))),
        _change(planned, lambda side: f"{sum(outcome.unreserved_gbps for outcome in side):.3f}"),
        _change(planned, lambda side: percent(_mean(outcome.gap for outcome in side), 2)),
        _change(planned, lambda side: percent(_mean(outcome.moved_flows for outcome in side))),
        _change(pairs, lambda side: _seconds(_mean(outcome.seconds for outcome in side))),
    ]


def _change(pairs: list[Pair], figure: Callable[[list[Outcome]], str]) -> str:
    if not pairs:
        return ABSENT
    before, after = figure([default for default, _ in pairs]), figure([other for _, other in pairs])
    return before if before == after else f"{before} → {after}"


def _ratio(pairs: list[Pair]) -> Row:
    """Two table cells: the number of pairs whose objectives can be compared, and their mean ratio."""
    ratios = [
        other.objective / default.objective
        for default, other in pairs
        if default.objective and other.objective and _are_alike(default, other)
    ]
    error = f" ± {stdev(ratios) / math.sqrt(len(ratios)):.4f}" if len(ratios) > 1 else ""
    return [str(len(ratios)), f"{fmean(ratios):.4f}{error}" if ratios else ABSENT]


def _are_alike(first: Outcome, second: Outcome) -> bool:
    """Whether two plans serve, cover and reserve as much. A plan that does less is cheaper for that reason."""
    return (
        first.has_plan
        and second.has_plan
        and first.exposed_flows == second.exposed_flows
        and abs(first.unserved_gbps - second.unserved_gbps) < _ALIKE_GBPS
        and abs(first.unreserved_gbps - second.unreserved_gbps) < _ALIKE_GBPS
    )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _seconds(value: float | None) -> str:
    return ABSENT if value is None else f"{value:.2f}"
