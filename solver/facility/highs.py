"""Linear and integer programs, written a vector at a time and solved by HiGHS."""

import math
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.drops import report_drop

_STATUS = highspy.HighsModelStatus
_STOPPED = _STATUS.kOptimal, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kTimeLimit
"""The statuses with which HiGHS may have a usable solution or bound."""
_NOTHING_BELOW = _STATUS.kInfeasible, _STATUS.kObjectiveBound, _STATUS.kUnboundedOrInfeasible
"""The statuses that say that there is no solution under the objective asked for."""
_SETTINGS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,  # So that results repeat, and a forked child is safe.
    # These take most of the time of a small program, and seldom pay there.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 1,
}
_STRICT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
_TYPICAL_OBJECTIVE = 1e4
"""Objectives are scaled to about this size, since HiGHS's tolerances are absolute.

A flow with a millionth of the cost then still counts.
"""
_LINKING_ROUNDS = 6
"""The most rounds of cutting planes from `HighsModel.at_most_where_it_helps`."""
_PIVOTS_PER_NODE, _LEAST_NODES = 40, 10
"""The simplex pivots that a branching node is taken to need, and the nodes that any search is allowed."""
_SECONDS_PER_SOLVE, _SECONDS_PER_PIVOT, _SECONDS_PER_PIVOT_AND_LINE = 0.02, 6e-5, 4e-8
"""A model of HiGHS's speed, which turns pivots into seconds of work. A line is a row or a variable."""


@dataclass(frozen=True)
class HighsLimits:
    """When the branch-and-bound search of an integer program stops, and how it starts."""

    gap: float = 0.0
    """It stops once its best solution is this close to its bound, in units of the objective."""
    work_s: float = math.inf
    """The work allowed, in estimated seconds. It becomes a limit on branching nodes, so that results repeat."""
    below: float = math.inf
    """Only solutions under this objective are of interest."""
    rens: bool = False
    """True to search near the relaxation's solution first (RENS, Berthold 2014). That finds good levels early."""
    from_above: bool = False
    """True to start from the relaxation's solution rounded up. That is feasible if raising a variable never hurts."""


@dataclass(frozen=True, eq=False)
class HighsResult:
    """What a solve of a `HighsModel` has found."""

    values: Floats | None = None
    """The value of each variable, or None if no solution was found."""
    objective: float = math.inf
    bound: float = -math.inf
    """A lower bound on the objective of every solution."""
    duals: Floats = field(default_factory=lambda: np.empty(0))
    """For a linear program, by row: what raising the row's limit by one would add to the objective."""
    work_s: float = _SECONDS_PER_SOLVE
    """The work done, in seconds that are estimated from pivots, and so are the same on any machine."""
    is_infeasible: bool = False
    """True if HiGHS says that there is no solution, or none that is of interest."""


class HighsModel:
    """A linear or integer program to minimise. Its variables and rows are referred to by arrays of their numbers."""

    def __init__(self, scale: float, *, strict: bool = False, proving: bool = False) -> None:
        """`scale` is the objective's expected size. A `strict` model meets its rows a thousand times more exactly.

        A `proving` model's bound is reported to users. HiGHS's presolve can wrongly find a program infeasible, so that
        answer then counts only if it comes again without presolve.
        """
        self.proving = proving
        self._settings = _SETTINGS | (_STRICT if strict else {})
        self._factor = _TYPICAL_OBJECTIVE / scale
        self._variables: list[tuple[Floats, Floats, Floats, Flags]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._constants: list[tuple[Ints, Floats]] = []
        self._start: list[tuple[Ints, Floats]] = []
        self._links = np.empty((2, 0), np.int64)
        self._basis: tuple[Ints, Ints] | None = None
        self._width = self._height = 0

    def variables(
        self, cost: Floats, most: Floats | float = 1.0, least: Floats | float = 0.0, *, whole: Flags | bool = False
    ) -> Ints:
        """Adds a variable for each cost, between `least` and `most`, and returns their numbers.

        `whole` means integer.
        """
        count = len(cost)
        self._variables.append((cost, np.full(count, least), np.full(count, most), np.full(count, whole)))
        self._width += count
        return np.arange(self._width - count, self._width)

    def rows(self, count: int, most: Floats | float = 0.0, least: Floats | float = -math.inf) -> Ints:
        """Adds empty rows whose sums must lie between `least` and `most`, and returns their numbers."""
        self._rows.append((np.full(count, least), np.full(count, most)))
        self._height += count
        return np.arange(self._height - count, self._height)

    def add(self, row: Ints, variable: Ints, weight: Floats | float = 1.0) -> None:
        """Adds each variable, times its weight, to its row. A single row takes them all."""
        self._entries.append((np.full(len(variable), row), variable, np.full(len(variable), weight)))

    @property
    def width(self) -> int:
        """The number of variables so far."""
        return self._width

    def costs(self, variable: Ints) -> Floats:
        """The objective's coefficients of these variables."""
        return np.concatenate([each[0] for each in self._variables])[variable]

    def add_constants(self, row: Ints, amount: Floats) -> None:
        """Adds each amount to its row."""
        self._constants.append((row, amount))

    def suggest(self, variable: Ints, value: Floats) -> None:
        """The search for whole numbers starts from these values. HiGHS works out those that are not given."""
        self._start.append((variable, value))

    def at_most(self, lesser: Ints, greater: Ints, factor: Floats | float = 1.0) -> None:
        """Adds the constraint lesser · factor ≤ greater, for each pair of variables."""
        rows = self.rows(len(lesser))
        self.add(rows, lesser, factor)
        self.add(rows, greater, -1.0)

    def at_most_where_it_helps(self, lesser: Ints, greater: Ints) -> None:
        """Notes the valid inequalities lesser ≤ greater, which every integer solution must meet anyway.

        They are added as cutting planes, only where the linear relaxation breaks them.
        """
        self._links = np.hstack([self._links, [lesser, greater]])

    def begin_with(self, variables: Ints, rows: Ints) -> None:
        """Sets the simplex method's first basis: each of these variables is basic in its row.

        All other variables start at their lower limits.
        """
        self._basis = variables, rows

    def solve(self, clock: Clock, limits: HighsLimits | None = None) -> HighsResult:
        """Solves the integer program within these limits. With no `limits`, it solves the linear relaxation."""
        result = self._solve(clock, limits, "choose")
        return self._solve(clock, limits, "off") if self.proving and result.is_infeasible else result

    def _solve(self, clock: Clock, limits: HighsLimits | None, presolve: str) -> HighsResult:
        if clock.expired():
            return HighsResult()
        highs, whole = self._load(), np.flatnonzero(np.concatenate([each[3] for each in self._variables]))
        highs.setOptionValue("presolve", presolve)
        work_s = self._add_linking_cuts(highs, clock)
        if limits is None or not len(whole):
            return self._result(highs, math.inf, work_s + self._run(highs, highs.cbSimplexInterrupt, clock))
        start = self._start
        if limits.from_above:
            work_s += self._run(highs, highs.cbSimplexInterrupt, clock)
            if highs.getModelStatus() == _STATUS.kOptimal:
                start = [(whole, np.ceil(np.array(highs.getSolution().col_value)[whole] - 1e-7))]
        highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger))
        highs.clearSolver()
        nodes = (limits.work_s - work_s) / (_PIVOTS_PER_NODE * self._seconds_per_pivot(highs))
        highs.setOptionValue("mip_max_nodes", int(np.clip(nodes, _LEAST_NODES, 2**30)))
        highs.setOptionValue("mip_heuristic_run_rens", limits.rens)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", max(limits.gap * self._factor, 1e-6))
        highs.setOptionValue("objective_bound", limits.below * self._factor)
        if start:
            variable, value = map(np.concatenate, zip(*start, strict=True))
            highs.setSolution(len(variable), variable, value)
        work_s += _SECONDS_PER_SOLVE + self._run(highs, highs.cbMipInterrupt, clock)
        return self._result(highs, limits.below, work_s)

    def _run(self, highs: Any, poll: Any, clock: Clock) -> float:
        """Runs HiGHS until it ends or the clock expires, and returns the work that it took."""
        errors: list[BaseException] = []

        def watch(event: Any) -> None:
            try:
                event.interrupt(clock.expired())
            except BaseException as error:  # noqa: BLE001 - HiGHS would swallow it, Ctrl-C included.
                errors.append(error)
                event.interrupt()

        # It does not poll in every phase, so it gets a time limit too.
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining_s)
        poll.subscribe(watch)
        highs.run()
        poll.unsubscribe(watch)
        if errors:
            raise errors[0]
        if highs.getModelStatus() == _STATUS.kTimeLimit:
            clock.cut_short()
        pivots: int = highs.getInfo().simplex_iteration_count
        return max(pivots, 0) * self._seconds_per_pivot(highs)

    def _load(self) -> Any:
        cost, least, most, _ = map(np.concatenate, zip(*self._variables, strict=True))
        low, high = map(np.concatenate, zip(*self._rows, strict=True))
        for rows, amount in self._constants:
            low, high = (side - total_by(rows, amount, self._height) for side in (low, high))
        row, variable, weight = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_matrix((weight, (row, variable)), shape=(self._height, self._width))
        highs = highspy.Highs()
        for name, value in self._settings.items():
            highs.setOptionValue(name, value)
        shape = self._width, self._height, matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0
        entries = matrix.indptr, matrix.indices, matrix.data
        highs.passModel(*shape, cost * self._factor, least, most, low, high, *entries, np.zeros(self._width, np.int32))
        if self._basis:
            highs.setBasis(self._first_basis(*self._basis))
        return highs

    def _first_basis(self, variables: Ints, rows: Ints) -> Any:
        statuses = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
        basis = highspy.HighsBasis()
        basis.col_status = statuses[np.bincount(variables, minlength=self._width)].tolist()
        basis.row_status = statuses[1 - np.bincount(rows, minlength=self._height)].tolist()
        basis.valid, basis.alien = True, False
        return basis

    def _add_linking_cuts(self, highs: Any, clock: Clock) -> float:
        """Adds the noted inequalities that the relaxation breaks, in rounds. Returns the work that it took."""
        work_s = 0.0
        if not self._links.size:
            return work_s
        for _ in range(_LINKING_ROUNDS):
            work_s += self._run(highs, highs.cbSimplexInterrupt, clock)
            if highs.getModelStatus() != _STATUS.kOptimal:
                break
            lesser, greater = np.array(highs.getSolution().col_value)[self._links]
            broken = self._links[:, lesser > greater + 1e-3]
            if not (count := broken.shape[1]):
                break
            limits = np.full(count, -math.inf), np.zeros(count)
            highs.addRows(
                count, *limits, 2 * count, 2 * np.arange(count), broken.T.ravel(), np.tile([1.0, -1.0], count)
            )
        return work_s

    def _seconds_per_pivot(self, highs: Any) -> float:
        lines: int = self._width + highs.getNumRow()
        return _SECONDS_PER_PIVOT + _SECONDS_PER_PIVOT_AND_LINE * lines

    def _result(self, highs: Any, below: float, work_s: float) -> HighsResult:
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in _NOTHING_BELOW:
            return HighsResult(bound=below, work_s=work_s, is_infeasible=True)
        if status not in _STOPPED:
            report_drop(
                "highs", f"a program of {self._width:,} variables ended with {highs.modelStatusToString(status)}"
            )
            return HighsResult(work_s=work_s)
        solution, linear = highs.getSolution(), info.mip_node_count < 0
        if linear and status != _STATUS.kOptimal:
            return HighsResult(work_s=work_s)
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return HighsResult(
            np.array(solution.col_value) if found else None,
            info.objective_function_value / self._factor if found else math.inf,
            min(below, (info.objective_function_value if linear else info.mip_dual_bound) / self._factor),
            np.array(solution.row_dual if linear else []) / self._factor,
            work_s,
        )
