"""A plan for as much of the traffic as can be served."""

from dataclasses import replace

import numpy as np

from solver.clock import Clock
from solver.diagnosis.admission import admit_most, fit_levels, plausible_rates
from solver.diagnosis.proofs import prove_infeasible
from solver.model.plan import Diagnosis, Plan
from solver.network import Floats, Network
from solver.placement import Placement, Solution
from solver.publisher import Publisher
from solver.replan.recovery import Remains
from solver.replan.repair import repairs
from solver.run import Run
from solver.search.annealer import Schedule
from solver.search.planner import MOVES_PER_SECOND, Search

_ROUNDS = 6


def shed(own: Run, diagnosis: Diagnosis, clock: Clock) -> Plan | None:
    """Searches for a placement at rates that may fit, admits all that it can serve, and tries again higher up.

    The caller hears of these plans only with the `shed` option. Without it, they serve to suggest a fix.
    """
    publisher = own.publisher if own.options.shed else Publisher(own.publisher.snapshot, own.options, clock)
    publisher.shedding = diagnosis
    network = own.network
    ceiling = plausible_rates(own.graph, clock)
    if not ceiling.any():
        return None if clock.interruption else publisher.certify_nothing()
    best: Solution | None = None
    plan, admitted, reach = None, np.zeros(network.flow_count), 1.0
    for _ in range(_ROUNDS):
        aim = admitted + reach * np.maximum(ceiling - admitted, 0)
        if (best and aim.sum() - admitted.sum() < 0.01 * (network.rate - admitted).sum()) or clock.expired():
            break
        placement = _place(network, aim, publisher, clock)
        solution = None
        if placement:
            level = fit_levels(network.with_rates(aim), placement, network.rate - aim)
            solution = admit_most(network, placement.pieces, level, clock)
        if solution and solution.network.rate.sum() > admitted.sum() and (certified := publisher.certify(solution)):
            best, plan, admitted = solution, certified, network.rates_in(solution.network)
            publisher.announce(plan)
        reach = 0.6 * reach
    if not best:
        return None if clock.interruption else publisher.certify_nothing()
    return _polish(best, publisher, clock) or plan if own.options.shed else plan


def _place(network: Network, rates: Floats, publisher: Publisher, clock: Clock) -> Placement | None:
    """Where a short search puts the flows at these rates, validly or not."""
    run = Run(network.serving(rates), publisher, clock)
    if prove_infeasible(run.graph):
        return None
    search = Search(run)
    if not (annealer := search.annealer(clock)):
        return None
    length = min(600, int(0.08 * MOVES_PER_SECOND * max(clock.limit_s, 1) / run.network.flow_count))
    annealer.run([], Schedule(length, strictness=4), search.random, clock)
    placement = annealer.best() or annealer.last()
    return replace(placement, flow=np.flatnonzero(rates)[placement.flow])


def _polish(solution: Solution, publisher: Publisher, clock: Clock) -> Plan | None:
    """For the admitted rates, a plan that stays close to the previous one, or else a cheaper one."""
    run = Run(solution.network, publisher, clock)
    run.offer(solution)
    if publisher.previous and publisher.options.replan != "cold":
        calm = next(repairs(run, Remains.of(publisher.previous, run.network).pieces, clock), None)
        if calm and (plan := publisher.certify(calm)):
            plan.replan = "repair"
            return plan
    Search(run).improve(clock.part(0.5))
    return run.plan
