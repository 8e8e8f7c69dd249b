"""Applies the last touches of `solver.finishing` to the best plan, and sets time aside for them."""

from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.diagnosis.exposure import explain_exposure
from solver.finishing.cheaper_hosts import cheaper_hosts
from solver.finishing.kept_slices import with_slices_in_force
from solver.finishing.measured_latency import for_measured_latency
from solver.finishing.pieces import with_fewer_pieces
from solver.finishing.radio_peaks import with_radio_peaks
from solver.finishing.room_to_grow import with_room_to_grow
from solver.problem.clock import GRACE_S, Clock
from solver.protection.backups import keeping_cover
from solver.schedule.solve import Solve
from solver.state.problem import RUNGS

_MOST_SHARE = 0.08
"""The most of the time limit that is set aside for the last touches. Beyond that, a cheaper plan is worth more."""
_SECONDS_PER_EXPOSURE = 1e-4
"""The time that it takes to explain why one flow is exposed to one failure."""


def finishing_seconds(solve: Solve) -> float:
    """The time that the stages must leave for `finish`, estimated from how often it will compute slices."""
    network = solve.problem.at_peaks
    like_prices = len(set(network.unit_cost[network.top > 0].tolist())) <= 1 and not network.toll.any()
    allocations = 2.0 if network.has_reserves or not network.latency_weight else 0.0  # To size the slices again.
    if not like_prices:
        allocations += 0.5  # To look for cheaper hosts.
    return min(allocations * allocation_seconds(network), max(_MOST_SHARE * solve.clock.limit_s, GRACE_S))


def finish(solve: Solve, clock: Clock) -> None:
    """Gives the best plan fewer pieces and better slices, and notes each flow's cheaper hosts.

    A touch is taken only if the plan then serves, covers and reserves as much. A plan that was kept changes only for
    radio peaks, and only a plan whose flows were placed anew may lose pieces.
    """
    incumbent, first = solve.incumbent, solve.best
    if not (first and first.solution.network.flow_count and (solve.has_plan or solve.options.shed)):
        return
    if solve.has_plan:
        _ = solve.bounded.pooled  # Reading it computes the pooled bound, which every plan reports.
    network, rung = first.solution.network, RUNGS[first.score.rung]
    best, early = first, clock.saving(allocation_seconds(network))
    start = solve.start if solve.start and solve.start.radio_slice.any() else None
    if clock.expired() and not start:
        return

    def consider(touched: Solution) -> None:
        nonlocal best
        if touched is not best.solution and touched.valid:
            other = incumbent.scored(keeping_cover(best.solution, touched), is_cold=first.is_cold)
            if other.score.shortfalls <= best.score.shortfalls and solve.problem.allows(RUNGS[other.score.rung]):
                best = other

    if rung in ("cold", "repair") and solve.options.algorithm in ("auto", "exact"):
        consider(with_fewer_pieces(best.solution, early))
    if rung != "keep" and network.latency_weight and network.has_reserves:
        consider(for_measured_latency(best.solution, clock, keep_levels=rung == "reslice"))
    if rung != "keep" and start:
        dearest = incumbent.dearest_allowed(best)
        consider(with_slices_in_force(best.solution, start, dearest, early, may_raise=not solve.problem.forced_rung))
    elif rung != "keep" and not network.latency_weight and not early.expired():
        consider(with_room_to_grow(best.solution, early))
    if solve.problem.radio_peaks.any():
        consider(with_radio_peaks(best.solution, solve.problem.radio_peaks[network.flow_id]))
    incumbent.replace_best(best)
    if solve.best and solve.best.plan:
        for flow, hosts in cheaper_hosts(solve.best.solution, clock).items():
            solve.best.plan.flows[flow].cheaper_hosts = hosts


def exposure_seconds(solve: Solve) -> float:
    """The time that a stage must leave for `add_exposure`, beyond the clock's usual grace."""
    count = sum(solve.best.solution.exposed[1::2]) if solve.best else 0
    return min(max(0.0, count * _SECONDS_PER_EXPOSURE - GRACE_S / 2), _MOST_SHARE * solve.clock.limit_s)


def add_exposure(solve: Solve, clock: Clock) -> None:
    """Notes in the best plan why each exposed flow is exposed. This is quick, so it runs even once time is up."""
    if (best := solve.best) and best.plan:
        for flow, exposure in explain_exposure(solve.problem.snapshot, best.solution, clock.with_grace()).items():
            best.plan.flows[flow].exposure = exposure
