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
_NOTHING_BELOW = _STATUS.kInfeasible, _STATUS.kObjectiveBound, _STATUS.kUnboundedOrInfeasible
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
"""HiGHS's tolerances are absolute. At this scale, a flow with a millionth of the cost still counts."""
_LINKING_ROUNDS = 6
_PIVOTS_PER_NODE, _LEAST_NODES = 40, 10
_SECONDS_PER_SOLVE, _SECONDS_PER_PIVOT, _SECONDS_PER_PIVOT_AND_LINE = 0.02, 6e-5, 4e-8


@dataclass(frozen=True)
class HighsLimits:
    """When the search for whole numbers stops."""

    gap: float = 0.0
    """In units of the objective."""
    work_s: float = math.inf
    """About so many seconds, reckoned in branching nodes, so that results repeat."""
    below: float = math.inf
    """Only solutions under this objective are of interest."""
    rens: bool = False
    """True to search near the relaxation's solution first (RENS, Berthold 2014). That finds good levels early."""
    from_above: bool = False
    """True to start from the relaxation's solution, rounded up. Where more is always allowed, that is a solution."""


@dataclass(frozen=True, eq=False)
class HighsResult:
    values: Floats | None = None
    """None if no solution was found."""
    objective: float = math.inf
    bound: float = -math.inf
    """No solution is lower."""
    duals: Floats = field(default_factory=lambda: np.empty(0))
    """Of the rows of a linear program: what raising each by one adds to the objective."""
    work_s: float = _SECONDS_PER_SOLVE
    is_infeasible: bool = False
    """True if HiGHS says that there is no solution, or none that is of interest."""


class HighsModel:
    """A minimisation. Variables and rows are known by their numbers."""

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
        count = len(cost)
        self._variables.append((cost, np.full(count, least), np.full(count, most), np.full(count, whole)))
        self._width += count
        return np.arange(self._width - count, self._width)

    def rows(self, count: int, most: Floats | float = 0.0, least: Floats | float = -math.inf) -> Ints:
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
        return np.concatenate([each[0] for each in self._variables])[variable]

    def add_constants(self, row: Ints, amount: Floats) -> None:
        """Adds each amount to its row."""
        self._constants.append((row, amount))

    def suggest(self, variable: Ints, value: Floats) -> None:
        """The search for whole numbers starts from these values. HiGHS works out those that are not given."""
        self._start.append((variable, value))

    def at_most(self, lesser: Ints, greater: Ints, factor: Floats | float = 1.0) -> None:
        """lesser · factor ≤ greater, pair by pair."""
        rows = self.rows(len(lesser))
        self.add(rows, lesser, factor)
        self.add(rows, greater, -1.0)

    def at_most_where_it_helps(self, lesser: Ints, greater: Ints) -> None:
        """For pairs that whole solutions meet anyway. Only those that tighten the relaxation become rows."""
        self._links = np.hstack([self._links, [lesser, greater]])

    def begin_with(self, variables: Ints, rows: Ints) -> None:
        """A linear program starts where each of these variables fills its row alone, and all others are least."""
        self._basis = variables, rows

    def solve(self, clock: Clock, effort: HighsLimits | None = None) -> HighsResult:
        """With no `effort`, it solves the linear relaxation."""
        result = self._solve(clock, effort, "choose")
        return self._solve(clock, effort, "off") if self.proving and result.is_infeasible else result

    def _solve(self, clock: Clock, effort: HighsLimits | None, presolve: str) -> HighsResult:
        if clock.expired():
            return HighsResult()
        highs, whole = self._load(), np.flatnonzero(np.concatenate([each[3] for each in self._variables]))
        highs.setOptionValue("presolve", presolve)
        work_s = self._add_links(highs, clock)
        if effort is None or not len(whole):
            return self._result(highs, math.inf, work_s + self._run(highs, highs.cbSimplexInterrupt, clock))
        start = self._start
        if effort.from_above:
            work_s += self._run(highs, highs.cbSimplexInterrupt, clock)
            if highs.getModelStatus() == _STATUS.kOptimal:
                start = [(whole, np.ceil(np.array(highs.getSolution().col_value)[whole] - 1e-7))]
        highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger))
        highs.clearSolver()
        nodes = (effort.work_s - work_s) / (_PIVOTS_PER_NODE * self._seconds_per_pivot(highs))
        highs.setOptionValue("mip_max_nodes", int(np.clip(nodes, _LEAST_NODES, 2**30)))
        highs.setOptionValue("mip_heuristic_run_rens", effort.rens)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", max(effort.gap * self._factor, 1e-6))
        highs.setOptionValue("objective_bound", effort.below * self._factor)
        if start:
            variable, value = map(np.concatenate, zip(*start, strict=True))
            highs.setSolution(len(variable), variable, value)
        work_s += _SECONDS_PER_SOLVE + self._run(highs, highs.cbMipInterrupt, clock)
        return self._result(highs, effort.below, work_s)

    def _run(self, highs: Any, poll: Any, clock: Clock) -> float:
        """Gives the work that it took."""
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

    def _add_links(self, highs: Any, clock: Clock) -> float:
        """Gives the work that it took."""
        work_s = 0.0
        for _ in range(_LINKING_ROUNDS if self._links.size else 0):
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
