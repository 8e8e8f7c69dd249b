"""Solves the planning problem on SCIP over a list of candidate pieces, and reads placements from the answer."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from pyscipopt import Expr, Model

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.slices import SLA_MARGIN, allocation_seconds, best_slices
from solver.allocation.solution import Solution
from solver.bound.pooled import PooledBound
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.drops import report_drop
from solver.problem.equations import headroom_for
from solver.problem.network import Network
from solver.scip.engine import new_model, optimise
from solver.scip.formulation import formulate
from solver.scip.routing import follow
from solver.scip.variables import CandidatePiece, OutOfTimeError, ScipModel

_MOST_PLACEMENTS = 3
"""This many of SCIP's best solutions are read, in case the best one has no valid slices."""
_NODE_S_PER_VARIABLE = 1e-5
"""The seconds that one branching node takes, for each variable of the model."""
_WIDEST_PROVEN_RANGE = 1e10
"""SCIP's bound is trusted only if no capacity is more than this many times the least headroom.

SCIP takes a coefficient of 1e-9 for zero, and may then rule out valid plans.
"""


@dataclass(frozen=True)
class ScipLimits:
    """When SCIP stops. The limits count work and not time, so that results repeat."""

    gap: float
    """The relative gap at which it stops. If this is infinite, the first solution will do."""
    nodes: int | None = None
    work_s: float | None = None
    """In place of `nodes`: as many branching nodes as take about this many seconds in a model of this size."""
    proving: bool = False
    """True if the aim is a lower bound. The SLAs then get no safety margin, so that the bound is valid."""


class LatenciesByType(NamedTuple):
    """Each type's expected latency, which scales its variables, and the longest that it may have."""

    expected: Floats
    longest: Floats


@dataclass(frozen=True, eq=False)
class ScipResult:
    """What one run of SCIP found: placements, and a lower bound."""

    placements: list[Placement] = field(default_factory=list)
    """The best is first. SCIP's tolerances are loose, so each still needs its slices from `allocated`."""
    use: dict[tuple[int, int], float] = field(default_factory=dict)
    """How far the best solution uses each piece (b), by flow and node. Empty if there is no solution."""
    bound: float = 0.0
    """No solution over these candidates has a lower objective. Infinite if there is none at all."""
    work_s: float = 0.0
    """About how long it took, from counts of what SCIP did, so that a limit on it repeats."""

    def allocated(self, network: Network, clock: Clock, *, keep_shares: bool = False) -> Solution | None:
        """The first placement for which valid slices exist, with those slices, or None."""
        solutions = (best_slices(network, placement, clock, keep_shares=keep_shares) for placement in self.placements)
        return next(filter(None, solutions), None)


def solve_p1(
    network: Network,
    pooled: PooledBound,
    candidates: list[CandidatePiece],
    limits: ScipLimits,
    clock: Clock,
    *,
    below: float = math.inf,
    relaxed: bool = False,
    latencies: LatenciesByType | None = None,
) -> ScipResult:
    """Solve the planning problem, the paper's P1, with only these candidate pieces.

    Only solutions with an objective under `below` count. With `relaxed`, the binary variables are continuous, and the
    result has no placements.
    """
    if len({candidate.flow for candidate in candidates}) < network.flow_count:
        return ScipResult(bound=below)
    expected, longest = latencies or (pooled.type_latency, network.sla)
    longest = longest if limits.proving else longest * (1 - 10 * SLA_MARGIN)
    longest = np.minimum(longest, below) if network.latency_weight else longest
    scale = max(pooled.bound, float(expected.sum()))
    with new_model() as model:
        p1 = ScipModel(model, network, clock, np.minimum(expected, longest), longest, relaxed, limits.proving)
        try:
            model.setObjective(formulate(p1, candidates) / scale)
        except OutOfTimeError:
            return ScipResult()
        except Exception as error:  # PySCIPOpt has no class for a coefficient that SCIP takes for infinite.
            if "error in input data" not in str(error):
                raise
            report_drop("scip", f"a model was refused, as its numbers lie too far apart: {error}")
            return ScipResult()
        if below < math.inf:
            model.setObjlimit(below / scale)
        _limit(model, limits)
        if not optimise(model, clock):
            return ScipResult()
        work_s = 0.01 + 6e-5 * (model.getNVars(transformed=False) + model.getNLPIterations())
        is_trusted = _is_in_range(network, longest)
        if model.getStatus() == "infeasible":
            return ScipResult(bound=below if is_trusted else 0.0, work_s=work_s)
        solutions = model.getSols()[:_MOST_PLACEMENTS]
        readers = [_SolutionReader(model, solution) for solution in solutions]
        return ScipResult(
            [] if relaxed else [placement for reader in readers if (placement := reader.placement(p1))],
            {piece.candidate[:2]: reader[piece.used] for reader in readers[:1] for piece in p1.pieces},
            min(below, max(0.0, model.getDualbound() * scale)) if is_trusted else 0.0,
            work_s,
        )


def _is_in_range(network: Network, longest: Floats) -> bool:
    """Whether SCIP's bound counts as a proof."""
    sizes = np.minimum(network.flow_size, network.processing_size)
    least = headroom_for(sizes, longest[network.flow_type]).min(initial=math.inf)
    return bool(max(network.top.max(initial=0), network.radio_slack.max(initial=0)) <= _WIDEST_PROVEN_RANGE * least)


def _limit(model: Model, limits: ScipLimits) -> None:
    if limits.gap == math.inf:
        model.setParam("limits/solutions", 1)
    else:
        model.setParam("limits/gap", limits.gap)
    if limits.proving:  # One round of tangents to the queues at each node halves the time of a proof.
        model.setParams(
            {"constraints/nonlinear/sepafreq": 1, "separating/maxrounds": 1, "separating/maxroundsroot": 10}
        )
        # With these, presolving has cut off the optimum of a model whose links were nearly full.
        model.setParam("misc/allowstrongdualreds", False)
    affordable = limits.work_s and math.ceil(limits.work_s / (_NODE_S_PER_VARIABLE * model.getNVars()))
    model.setParam("limits/totalnodes", limits.nodes or affordable or -1)


def best_levels(
    network: Network,
    pooled: PooledBound,
    placement: Placement,
    clock: Clock,
    *,
    keep_shares: bool,
    below: float = math.inf,
) -> Solution | None:
    """Keep a placement's hosts and paths, and have SCIP choose the levels, the slices and, unless kept, the shares.

    With `below`, any solution under that objective will do, so SCIP stops sooner. None if it finds no solution.
    """
    pieces = [
        CandidatePiece(piece.flow, piece.node, [piece.path], True, piece.share if keep_shares else None)
        for piece in placement.pieces
    ]
    limits = ScipLimits(gap=1e-3, nodes=300) if below == math.inf else ScipLimits(gap=5e-3, nodes=60)
    result = solve_p1(network, pooled, pieces, limits, clock.saving(allocation_seconds(network)), below=below)
    return result.allocated(network, clock, keep_shares=keep_shares)


class _SolutionReader:
    """Gives the value of a variable or an expression in one of SCIP's solutions. A fixed number is its own value."""

    def __init__(self, model: Model, solution: object) -> None:
        self.model, self.solution = model, solution

    def __getitem__(self, value: Expr | float) -> float:
        return value if isinstance(value, float) else float(self.model.getSolVal(self.solution, value))

    def placement(self, p1: ScipModel) -> Placement | None:
        network = p1.network
        level = np.zeros(network.node_count)
        for node, choices in p1.levels.items():
            level[node] = network.levels[node][int(np.argmax([self[choice] for choice in choices]))]
        pieces = []
        for piece in p1.pieces:
            if self[piece.used] > 0.5:
                path = follow(network, piece, [segment for segment in piece.segments if self[segment.taken] > 0.5])
                if path is None:
                    return None
                pieces.append(
                    PlacedPiece(piece.candidate.flow, piece.candidate.node, path, max(self[piece.share], 1e-9))
                )
        return Placement.of(pieces, level)
