"""The stages that choose the *aim*: the rates that the engines plan for.

The aim starts as the peaks with the traffic margin. It is lowered where those cannot fit, at worst to the measured
rates.
"""

import numpy as np

from solver.admission.ceilings import proof_against, within_proofs
from solver.allocation.solution import Solution
from solver.bound.proofs import prove_infeasible
from solver.planners.assignment.throughput import rates_that_fit
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Floats, largest_share
from solver.problem.clock import Clock
from solver.schedule.solve import Solve

_EASING = 0.15
"""A reserve that has to be cut is cut by this share more, so that the engines have room to find a plan.

The stage `reserve` later gives back what fits.
"""
_MARGIN_BISECTIONS = 8
"""The steps of the bisection for the largest part of the traffic margin that no proof rules out."""


def choose_aim(solve: Solve, clock: Clock) -> None:
    """The stage `bound`: tries the quick proofs of infeasibility, chooses the aim, and computes the pooled bound.

    The aim has as much of the peaks and of the margin as the proofs do not rule out.
    """
    problem, at_peaks = solve.problem, solve.problem.at_peaks
    if not problem.measured.flow_count:
        solve.offer(Solution.empty(at_peaks), is_cold=False)
    solve.cause = prove_infeasible(solve.run.graph)
    if solve.cause:
        return
    if at_peaks.has_reserves or problem.options.traffic_margin:
        peaks = rates = problem.peaks[1]
        if at_peaks.has_reserves:
            wanted = at_peaks.at(peaks)
            rates = at_peaks.taken_from(wanted, within_proofs(wanted, wanted.measured, clock))
        if start := solve.start:  # A peak that links or sites cut last time is aimed at what it got then.
            # This undoes the easing that is applied below, so that the aim does not sink from slot to slot.
            had = np.maximum(
                start.reserved / (1 - _EASING) - at_peaks.measured * _EASING / (1 - _EASING), at_peaks.measured
            )
            rates = np.where(start.fell_short & (peaks == at_peaks.rate), np.minimum(rates, had), rates)
        rates = eased(rates, at_peaks.measured, peaks)
        if problem.options.traffic_margin:
            share = largest_share(
                lambda share: not proof_against(at_peaks, problem.with_margin(rates, share), clock), _MARGIN_BISECTIONS
            )
            rates = problem.with_margin(rates, share if share == 1 else share * (1 - _EASING))
        solve.aim_at(rates)
    if solve.run.network.flow_count:
        add_pooled_bound(solve)


def add_pooled_bound(solve: Solve) -> None:
    """Computes the pooled bound for the aim. Reading `Run.pooled` for the first time does that, and records it."""
    for run in solve.run, solve.bounded_at(solve.run.network):
        _ = run.pooled


def eased(rates: Floats, floor: Floats, wanted: Floats) -> Floats:
    """Lowers each rate that is below what is `wanted` a little further towards its `floor`. See `_EASING`."""
    return np.where(rates < wanted, rates - _EASING * (rates - floor), rates)


def fit_peaks(solve: Solve, clock: Clock) -> None:
    """The stage `fit-peaks`: lowers the aim to what the links can carry, and the sites at their top levels."""
    network = solve.run.network
    rates = np.maximum(
        rates_that_fit(solve.run.graph, solve.problem.tuning.of(AssignmentTuning), clock)[0], network.measured
    )
    if np.any(rates < network.rate):
        solve.aim_at(solve.problem.at_peaks.taken_from(network, eased(rates, network.measured, network.rate)))


def must_retreat(solve: Solve) -> bool:
    """True if reserves may be what keeps traffic from being served, or flows from being covered."""
    is_short = not solve.has_plan or (solve.is_crowded and not solve.is_fulfilled)
    return not solve.cause and solve.run.network.has_reserves and is_short and bool(solve.problem.measured.flow_count)


def retreat(solve: Solve, clock: Clock) -> None:
    """The stage `retreat`: aims for the measured rates alone, so that flows are placed again without reserves."""
    solve.aim_at(solve.problem.at_peaks.measured)
    solve.has_retreated, solve.plans_from_nothing = True, not solve.start
    solve.is_assigned = solve.has_searched = False
    add_pooled_bound(solve)
