"""The stages that explain why traffic or peaks do not fit, and suggest fixes: `shed`, `fixes` and `peak-fix`."""

import math

import numpy as np

from solver.bound.proofs import Cause, no_placement
from solver.diagnosis.blame import blame, suspects
from solver.diagnosis.fixes import find_fixes
from solver.diagnosis.peaks import with_bottlenecks_and_fix
from solver.problem.clock import Clock
from solver.schedule.admitting import serve_most
from solver.schedule.solve import Solve


def cause_of(solve: Solve) -> Cause:
    """Why the measured traffic has no plan: a proof if there is one, and otherwise what ended the search."""
    run, options = solve.run_at(solve.problem.measured), solve.options
    flows = np.arange(run.network.flow_count)
    if solve.cause or run.bound == math.inf:
        return solve.cause or run.cause or no_placement(run.network, flows)
    if rung := solve.problem.forced_rung:
        message = f'The rung "{rung}" gives no valid plan from the previous one. Try a higher one, or "auto".'
    elif solve.clock.interruption:
        advice = "was cancelled" if solve.clock.interruption == "cancel" else "ran out of time"
        message = f"The solve {advice} before it found a plan. None is ruled out."
    else:
        advice = "" if options.algorithm in ("auto", "exact") else ' The algorithm "auto" may find one.'
        message = f"No plan was found, but none is ruled out.{advice}"
    return Cause("not_found", message, [], flows)


def needs_diagnosis(solve: Solve) -> bool:
    """True if no plan serves all traffic, and the solve should find out why.

    If the user asked for one rung by name, this takes a proof of infeasibility, since a higher rung may well succeed.
    """
    return not solve.has_plan and (not solve.problem.forced_rung or cause_of(solve).reason != "not_found")


def shed(solve: Solve, clock: Clock) -> None:
    """The stage `shed`: records why not all traffic fits, and finds the partial plan that serves the most.

    Without the option `shed`, the partial plan that this finds serves only to suggest fixes.
    """
    solve.unserved_cause = cause_of(solve)
    solve.journal.diagnosis = solve.unserved_cause.diagnosis()
    serve_most(solve, clock)


def needs_fixes(solve: Solve) -> bool:
    """True if the solve will report a diagnosis, because shedding has not come upon a full plan that it may return."""
    is_cured = solve.has_plan and (solve.options.shed or solve.options.algorithm in ("auto", "exact"))
    return bool(solve.unserved_cause) and not is_cured


def suggest_fixes(solve: Solve, clock: Clock) -> None:
    """The stage `fixes`: adds to the diagnosis the changes that would give a plan, and the places at fault."""
    cause, diagnosis, run = solve.unserved_cause, solve.journal.diagnosis, solve.run_at(solve.problem.measured)
    if not (cause and diagnosis):
        return
    suspected = suspects(run, cause, clock) if solve.cause else set()
    served = solve.rates_of(solve.best.solution)[0][run.network.flow_id] if solve.best and not solve.has_plan else None
    diagnosis.fixes, sufficient = find_fixes(run, cause, served, clock)
    blame(diagnosis, run, cause, suspected | sufficient)


def needs_peak_fix(solve: Solve) -> bool:
    """True if the best plan serves all traffic but leaves peaks unreserved, and no fix has been sought for it yet."""
    best = solve.best
    return bool(best and best.plan and best.plan.peak_shortfall and solve.has_plan and best is not solve.peak_fix_for)


def suggest_peak_fix(solve: Solve, clock: Clock) -> None:
    """The stage `peak-fix`: finds what is too small for the peaks, and a change with which they fit.

    That takes about as long as writing and verifying a plan twice, so it is skipped if less time is left.
    """
    best, clock = solve.best, clock.with_grace()
    if best and best.plan and best.plan.peak_shortfall and 2 * solve.incumbent.verifying_s <= clock.remaining_s:
        found = with_bottlenecks_and_fix(best.plan.peak_shortfall, solve.problem, best.solution, clock)
        if found.fixes or not solve.journal.peak_shortfall:
            solve.journal.peak_shortfall = found
        solve.peak_fix_for = best
