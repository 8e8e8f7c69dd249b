"""The candidate pieces that a SCIP model may choose from, and the variables that stand for them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from pyscipopt import Expr, Model

from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.network import Network, Path

Item = TypeVar("Item")


class CandidatePiece(NamedTuple):
    """A piece that SCIP may use, or must use if it is `required`: part of one flow on one node."""

    flow: int
    node: int
    paths: list[Path] | None
    """The paths to choose from, or None for any simple path."""
    required: bool = False
    share: float | None = None
    """A fixed share of the flow, or None to let SCIP choose."""


class Segment(NamedTuple):
    """Arcs that a piece takes or leaves together: a whole listed path, or one arc."""

    arcs: Path
    taken: Expr | float
    """γ: 1 if the piece takes these arcs."""
    share: Expr | float
    """The share of the flow that it carries."""


@dataclass
class PieceVariables:
    """The SCIP variables of one candidate piece. A decision that is fixed is a plain number."""

    candidate: CandidatePiece
    used: Expr | float
    """b: 1 if the piece is used."""
    share: Expr | float
    """α: the piece's share of its flow."""
    headroom: Expr
    """y = βS − f·αλ, in units of the headroom that would give the type's expected latency."""
    processing: Expr
    """Its processing latency, over the type's expected latency."""
    segments: list[Segment] = field(default_factory=list)


class OutOfTimeError(Exception):
    """The clock expired while a model was being built."""


@dataclass
class ScipModel:
    """A model under construction. Each type's latencies are in units of its `expected` latency, so all are near 1."""

    model: Model
    network: Network
    clock: Clock
    expected: Floats
    longest: Floats
    """No type's latency is above this: its SLA, or the objective to beat."""
    relaxed: bool
    proving: bool
    """Whether to add what makes each branching node slower, and their number smaller."""
    pieces: list[PieceVariables] = field(default_factory=list)
    levels: dict[int, list[Expr]] = field(default_factory=dict)
    """δ: for each node, a binary variable for each of its levels."""

    def choice(self, priority: int = 0) -> Expr:
        """Add a binary variable, or a continuous one if the model is relaxed.

        A proof branches on high priorities first.
        """
        variable = self.model.addVar(vtype="C" if self.relaxed else "B", ub=1)
        if self.proving:
            self.model.chgVarBranchPriority(variable, priority)
        return variable

    def each(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield the items, and raise `OutOfTimeError` as soon as the clock has expired."""
        for item in items:
            if self.clock.expired():
                raise OutOfTimeError
            yield item

    def queue(self, least_headroom: float, most_headroom: float) -> tuple[Expr, Expr]:
        """Add and return a headroom and a latency, with latency ≥ 1/headroom.

        Some tangents are added at the start, which saves SCIP many rounds of cuts.
        """
        most_headroom = max(most_headroom, least_headroom)
        headroom = self.model.addVar(lb=least_headroom, ub=most_headroom)
        latency = self.model.addVar(lb=1 / most_headroom, ub=1 / least_headroom)
        self.model.addCons(headroom**-1 <= latency)
        point = max(least_headroom, min(1.0, most_headroom / 2))
        for _ in range(8):
            if point <= most_headroom:
                self.model.addCons(latency * point + headroom / point >= 2)
            point *= 1.6
        return headroom, latency
