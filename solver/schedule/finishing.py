"""The last touches to the plan that a solve returns."""

from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.diagnosis.exposure import explain_exposure
from solver.finishing.growth import with_room_to_grow
from solver.finishing.measured import for_measured_latency
from solver.finishing.pieces import with_fewer_pieces
from solver.finishing.radio_peaks import with_radio_peaks
from solver.finishing.reasons import cheaper_hosts
from solver.finishing.steady import steadied
from solver.problem.clock import GRACE_S, Clock
from solver.protection.carrying import keeping_cover
from solver.schedule.solve import Solve
from solver.state.problem import RUNGS

_MOST_SHARE = 0.08
"""Where this share of the time is too little for the touches, a cheaper plan is worth more than they are."""
_SECONDS_AN_EXPOSURE = 1e-4
"""What it takes to explain why one flow is exposed to one failure."""


def finishing_seconds(solve: Solve) -> float:
    """What the other stages must leave for the touches. With like prices and a cost weight these have little to do."""
    network = solve.problem.wished
    like_prices = len(set(network.unit_cost[network.top > 0].tolist())) <= 1 and not network.toll.any()
    allocations = 2 * (not network.latency_weight or network.has_reserves) + (not like_prices) / 2
    return min(allocations * allocation_seconds(network), max(_MOST_SHARE * solve.clock.limit_s, GRACE_S))


def finish(solve: Solve, clock: Clock) -> None:
    """A plan that was kept changes only for radio peaks, and only one that was placed anew may lose pieces."""
    incumbent, first = solve.incumbent, solve.best
    if not (first and first.solution.network.flow_count and (solve.has_plan or solve.options.shed)):
        return
    if solve.has_plan:
        _ = solve.bounded.pooled
    network, rung = first.solution.network, RUNGS[first.score.rung]
    best, early = first, clock.saving(allocation_seconds(network))
    start = solve.start if solve.start and solve.start.radio_slice.any() else None
    if clock.expired() and not start:
        return

    def consider(touched: Solution) -> None:
        nonlocal best
        if touched is not best.solution and touched.valid:
            other = incumbent.judged(keeping_cover(best.solution, touched), is_cold=first.is_cold)
            if other.score.wishes <= best.score.wishes and solve.problem.allows(RUNGS[other.score.rung]):
                best = other

    if rung in ("cold", "repair") and solve.options.algorithm in ("auto", "exact"):
        consider(with_fewer_pieces(best.solution, early))
    if rung != "keep" and network.latency_weight and network.has_reserves:
        consider(for_measured_latency(best.solution, clock, keep_levels=rung == "reslice"))
    if rung != "keep" and start:
        dearest = incumbent.dearest_allowed(best)
        consider(steadied(best.solution, start, dearest, early, may_raise=not solve.problem.forced_rung))
    elif rung != "keep" and not network.latency_weight and not early.expired():
        consider(with_room_to_grow(best.solution, early))
    if solve.problem.radio_peaks.any():
        consider(with_radio_peaks(best.solution, solve.problem.radio_peaks[network.flow_id]))
    incumbent.replace_best(best)
    if solve.best and solve.best.plan:
        for flow, hosts in cheaper_hosts(solve.best.solution, clock).items():
            solve.best.plan.flows[flow].cheaper_hosts = hosts


def exposure_seconds(solve: Solve) -> float:
    """What the next stage must leave for explaining the exposure of the best plan, beyond the usual grace."""
    count = sum(solve.best.solution.exposed[1::2]) if solve.best else 0
    return min(max(0.0, count * _SECONDS_AN_EXPOSURE - GRACE_S / 2), _MOST_SHARE * solve.clock.limit_s)


def add_exposure(solve: Solve, clock: Clock) -> None:
    """Tells why flows are exposed. It is short, so it is done even once the time is up."""
    if (best := solve.best) and best.plan:
        for flow, exposure in explain_exposure(solve.problem.snapshot, best.solution, clock.with_grace()).items():
            best.plan.flows[flow].exposure = exposure
