"""Combines a quote's separate solves into one curve of cost against SLA.

A looser SLA relaxes the problem, and so does leaving the type out. A plan therefore holds for every looser case, and a
lower bound for every tighter one. Each case takes the best plan and the best bound that hold for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.studies.shortfall import PlanShortfall
from solver import Plan


@dataclass(frozen=True)
class SolvedCase:
    """A plan for all the traffic, from the solve of one case."""

    sla_ms: float | None
    """The SLA that it was made for. None for the network without the type."""
    plan: Plan
    shortfall: PlanShortfall

    @property
    def cost(self) -> float:
        return self.plan.cost or 0.0


@dataclass(frozen=True)
class UnsolvedCase:
    """A solve that gave no plan."""

    status: str
    """`infeasible`, `unknown` or `crashed`."""
    reason: str


@dataclass(frozen=True)
class PricedCase:
    """The best plan that holds for one case of a quote, with the best bound on plans that cover and reserve as much."""

    found: SolvedCase
    lower_bound: float

    @property
    def cost(self) -> float:
        return self.found.cost


@dataclass(frozen=True)
class Price:
    """What a traffic type adds to the network's cost. The figure for optimal plans lies from `low` to `high`."""

    cost: float
    low: float
    high: float


@dataclass(frozen=True)
class QuotePoint:
    """A quote's answer at one SLA."""

    sla_ms: float
    network: PricedCase | UnsolvedCase
    price: Price | None = None
    """None with no plan, or if the plan does so much less than the one without the type that it is the cheaper."""
    caveat: str | None = None
    """Why its price is not like for like. The prices of the points that have none never rise as the SLA loosens."""


@dataclass(frozen=True)
class QuoteCurve:
    """A whole quote: the network without the type, and the points from the tightest SLA to the loosest."""

    without: PricedCase | UnsolvedCase
    points: list[QuotePoint]


def build_curve(
    traffic_type: str, without: Sequence[SolvedCase | UnsolvedCase], solved: dict[float, SolvedCase | UnsolvedCase]
) -> QuoteCurve:
    """Build a quote's curve from the solves `without` the type, and from those with it, which are keyed by SLA."""
    plans = [each for each in solved.values() if isinstance(each, SolvedCase)]
    own = [each for each in without if isinstance(each, SolvedCase)]
    carried = [replace(each, shortfall=each.shortfall.without(traffic_type)) for each in plans]
    if not plans:
        misses = [QuotePoint(sla, miss) for sla, miss in sorted(solved.items()) if isinstance(miss, UnsolvedCase)]
        first = without[0]
        return QuoteCurve(_priced(own, own) if isinstance(first, SolvedCase) else first, misses)

    base = _priced(own + carried, own)
    fullest, fullest_without = _fullest(plans), _fullest(own + carried)
    points = []
    for sla, result in sorted(solved.items()):
        tighter = [each for at, each in solved.items() if at < sla and isinstance(each, SolvedCase)]
        looser = [each for at, each in solved.items() if at >= sla and isinstance(each, SolvedCase)]
        if isinstance(result, UnsolvedCase) and not tighter:
            points.append(QuotePoint(sla, result))
            continue
        best = _best_of([result, *tighter] if isinstance(result, SolvedCase) else tighter)
        for_others = best.shortfall.without(traffic_type)
        bound = max(_bound(best.shortfall, looser), _bound(for_others, own))
        network = PricedCase(best, min(bound, best.cost))
        caveat = _caveat(best.shortfall, fullest, "the plan for a looser SLA")
        caveat = caveat or _caveat(for_others, fullest_without, "the plan without the type, for the other types")
        points.append(QuotePoint(sla, network, _price(network, base), caveat))
    return QuoteCurve(base, points)


def _best_of(plans: Sequence[SolvedCase]) -> SolvedCase:
    """The cheapest of the plans that cover and reserve most. Of equals, it is the first."""
    fullest = _fullest(plans)
    return min((each for each in plans if not each.shortfall.exceeds(fullest)), key=lambda each: each.cost)


def _fullest(plans: Sequence[SolvedCase]) -> PlanShortfall:
    return min((each.shortfall for each in plans), key=lambda shortfall: shortfall.totals)


def _priced(plans: Sequence[SolvedCase], relaxations: Sequence[SolvedCase]) -> PricedCase:
    best = _best_of(plans)
    return PricedCase(best, min(_bound(best.shortfall, relaxations), best.cost))


def _bound(shortfall: PlanShortfall, relaxations: Sequence[SolvedCase]) -> float:
    """The highest of the relaxations' bounds that holds for a plan with this shortfall."""
    bounds = (each.plan.lower_bound or 0.0 for each in relaxations if shortfall.is_within(each.shortfall))
    return max(bounds, default=0.0)


def _price(network: PricedCase, without: PricedCase) -> Price | None:
    if network.cost < without.cost:
        return None
    low = max(0.0, network.lower_bound - without.cost)
    return Price(network.cost - without.cost, low, network.cost - without.lower_bound)


def _caveat(own: PlanShortfall, other: PlanShortfall, rival: str) -> str | None:
    if not own.exceeds(other):
        return None
    (flows, failures, gbps), (other_flows, other_failures, other_gbps) = own.totals, other.totals
    if flows > other_flows:
        lack = f"covers less than {rival}. Exposed flows: {flows:,} against {other_flows:,}"
    elif failures > other_failures:
        lack = f"covers less than {rival}. Failures, counted for each flow: {failures:,} against {other_failures:,}"
    else:
        lack = f"reserves less than {rival}. Unreserved: {gbps:.4g} against {other_gbps:.4g} Gb/s"
    return f"This plan {lack}. Its range holds only for plans that do as much as it does."
