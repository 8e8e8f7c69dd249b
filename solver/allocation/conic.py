"""Second-order cone programs, written a vector at a time and solved by Clarabel."""

import math
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import clarabel
import numpy as np
from scipy import sparse

from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.drops import report_drop
from solver.problem.equations import queue_delay

Operand: TypeAlias = "Affine | Floats | float"

_FAILURES = "NumericalError", "InsufficientProgress", "MaxIterations"
_REMEDIES: tuple[dict[str, float], ...] = {}, {"equilibrate_enable": False}, {"static_regularization_constant": 1e-11}
"""Settings to try in turn. A program that is barely infeasible can stall under one, and seldom under the next."""
_ROUGH = {"iterative_refinement_enable": False, "tol_gap_abs": 1e-5, "tol_gap_rel": 1e-5, "tol_feas": 1e-7}
"""Clarabel's settings for a quick answer of which only the bound is used."""


@dataclass(frozen=True, eq=False)
class Affine:
    """A vector of affine expressions: entry `row[i]` has `weight[i]` times variable `column[i]`."""

    row: Ints
    column: Ints
    weight: Floats
    constant: Floats

    __array_ufunc__ = None  # Makes `array * affine` come here rather than to NumPy.

    @classmethod
    def of(cls, constant: Floats) -> Self:
        """Returns a vector of constants."""
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), constant)

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Operand) -> "Affine":
        if not isinstance(other, Affine):
            return Affine(self.row, self.column, self.weight, self.constant + other)
        return Affine(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.weight, other.weight]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Floats | float) -> "Affine":
        each = factor[self.row] if isinstance(factor, np.ndarray) else factor
        return Affine(self.row, self.column, self.weight * each, self.constant * factor)

    def __sub__(self, other: Operand) -> "Affine":
        return self + other * -1.0

    def __rsub__(self, other: Floats | float) -> "Affine":
        return self * -1.0 + other

    def __truediv__(self, divisor: Floats | float) -> "Affine":
        return self * (1 / divisor)

    def __getitem__(self, entries: Ints) -> "Affine":
        order = np.argsort(self.row, kind="stable")
        counts = np.bincount(self.row, minlength=len(self))
        taken = counts[entries]
        offsets = (np.cumsum(counts) - counts)[entries] - (np.cumsum(taken) - taken)
        terms = order[np.repeat(offsets, taken) + np.arange(taken.sum())]
        row = np.repeat(np.arange(len(entries)), taken)
        return Affine(row, self.column[terms], self.weight[terms], self.constant[entries])

    def total_by(self, group: Ints, size: int) -> "Affine":
        """The sum of the entries in each of `size` groups."""
        return Affine(group[self.row], self.column, self.weight, total_by(group, self.constant, size))

    def total(self) -> "Affine":
        return self.total_by(np.zeros(len(self), np.int64), 1)


@dataclass(frozen=True, eq=False)
class ConicResult:
    """The result of a cone program.

    Index it with an `Affine` to get that vector's values. Unless it is `solved`, the point is only Clarabel's last
    iterate.
    """

    solved: bool
    infeasible: bool
    lower_bound: float
    """The dual objective, less what its residual could be worth. Minus infinity if Clarabel did not come close."""
    point: Floats
    duals: dict[Affine, Floats]
    """The dual values of each constrained vector: by how much the objective would fall if an entry were one higher."""

    def __getitem__(self, values: Affine) -> Floats:
        return values.constant + total_by(values.row, values.weight * self.point[values.column], len(values))


class ConicProgram:
    """A second-order cone program that is being built. Keep variables and rows near 1, where Clarabel is accurate."""

    def __init__(self) -> None:
        self._size = 0
        self._zero: list[Affine] = []
        self._nonnegative: list[Affine] = []
        self._cones: list[Affine] = []

    def variables(self, scale: Floats) -> Affine:
        """One free variable for each entry of `scale`, which is the size that it is expected to have."""
        entries = np.arange(len(scale))
        self._size += len(scale)
        return Affine(entries, entries + self._size - len(scale), scale, np.zeros(len(scale)))

    def amounts(self, scale: Floats) -> Affine:
        """Adds variables as `variables` does, but requires that none is negative."""
        values = self.variables(scale)
        self.nonnegative(values / scale)
        return values

    def zero(self, values: Affine) -> None:
        """Requires each entry to be zero."""
        self._zero.append(values)

    def nonnegative(self, values: Affine) -> None:
        """Requires each entry to be zero or more."""
        self._nonnegative.append(values)

    def queues(
        self, size: Floats | float, latency: Affine, headroom: Affine, scale: Floats, used: Affine | None = None
    ) -> None:
        """Requires latency ≥ queue_delay(size, headroom) · used² for each entry, as a rotated second-order cone.

        `scale` is the headroom's expected value, and `used` is 1 unless it is given.
        """
        count = len(scale)
        first, second = latency / queue_delay(size, scale), headroom / scale
        sides = first + second, first - second, Affine.of(np.full(count, 2.0)) if used is None else used * 2.0
        spread = [side.total_by(3 * np.arange(count) + place, 3 * count) for place, side in enumerate(sides)]
        self._cones.append(spread[0] + spread[1] + spread[2])

    def minimise(self, objective: Affine, clock: Clock, *, rough: bool = False) -> ConicResult:
        """Solves the program with Clarabel.

        A `rough` answer takes two thirds of the time, and is good only for its bound.
        """
        blocks = self._zero + self._nonnegative + self._cones
        starts = np.cumsum([0, *map(len, blocks)])
        rows = np.concatenate([block.row + start for block, start in zip(blocks, starts, strict=False)])
        columns = np.concatenate([block.column for block in blocks])
        weights = np.concatenate([block.weight for block in blocks])
        cones = [
            clarabel.ZeroConeT(sum(map(len, self._zero))),
            clarabel.NonnegativeConeT(sum(map(len, self._nonnegative))),
            *[clarabel.SecondOrderConeT(3)] * (sum(map(len, self._cones)) // 3),
        ]
        costs = total_by(objective.column, objective.weight, self._size)
        matrix = sparse.csc_matrix((-weights, (rows, columns)), shape=(starts[-1], self._size))
        constants = np.concatenate([block.constant for block in blocks])
        for remedy in _REMEDIES:
            settings = _settings((_ROUGH if rough else {}) | remedy)
            quadratic = sparse.csc_matrix((self._size,) * 2)
            solver = clarabel.DefaultSolver(quadratic, costs, matrix, constants, cones, settings)
            solver.set_termination_callback(lambda _: clock.expired())
            result = solver.solve()
            if str(result.status) not in _FAILURES:
                break
        else:
            report_drop("clarabel", f"a cone program of {self._size:,} variables ended with {result.status}")
        point, duals, bound = np.nan_to_num(np.array(result.x)), np.array(result.z), -math.inf
        if result.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            residual = np.abs(matrix.T @ duals + costs)
            bound = min(result.obj_val, result.obj_val_dual) - float(residual @ (1 + np.abs(point)))
        return ConicResult(
            solved=result.status == clarabel.SolverStatus.Solved,
            infeasible=result.status == clarabel.SolverStatus.PrimalInfeasible,
            lower_bound=bound + float(objective.constant.sum()),
            point=point,
            duals=dict(zip(blocks, np.split(duals, starts[1:-1]), strict=True)),
        )


def _settings(changes: dict[str, float]) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # Single-threaded, so results repeat and a forked child is safe.
    for name, value in changes.items():
        setattr(settings, name, value)
    return settings
