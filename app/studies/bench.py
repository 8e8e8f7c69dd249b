"""Compares algorithms on one snapshot, for `sliceplan bench`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from app.studies.runs import SolveFigures, run_decided, run_one
from solver import Decisions, Options, Snapshot
from solver.model.options import Algorithm
from solver.model.snapshot import Units

SHORT_RUN_SHARE = 0.1
"""`auto` runs a second time with this share of NESF's time as its time limit, but at least `SHORTEST_RUN_S`."""
SHORTEST_RUN_S = 0.1


@dataclass(frozen=True)
class ShortRun:
    """The second solve of `auto`, whose time limit is a tenth of the time that NESF took."""

    time_limit_s: float
    run: SolveFigures


@dataclass(frozen=True)
class AlgorithmComparison:
    """The results of all algorithms on one snapshot."""

    name: str
    nodes: int
    flows: int
    runs: dict[str, SolveFigures]
    """Each solve, by the name of our algorithm or of the user's decisions."""
    short_run: ShortRun | None
    units: Units | None = None

    @property
    def lower_bound(self) -> float | None:
        """The highest lower bound that any algorithm proved."""
        return max((run.lower_bound for run in self.runs.values() if run.lower_bound is not None), default=None)

    def seconds_to_match_nesf(self, run: SolveFigures) -> float | None:
        nesf = self.runs.get("nesf")
        return run.seconds_to_match(nesf.objective) if nesf and nesf.objective is not None else None


def compare(
    name: str,
    snapshot: Snapshot,
    algorithms: list[Algorithm],
    options: Options,
    on_start: Callable[[str], None],
    others: Mapping[str, Decisions | None] | None = None,
) -> AlgorithmComparison:
    """Run each algorithm on the snapshot in turn, and judge the decisions of any others.

    `others` has those decisions by name, with None where an algorithm has none for this snapshot.
    """
    runs: dict[str, SolveFigures] = {}
    short_run = None
    for algorithm in algorithms:
        on_start(algorithm)
        runs[algorithm] = run_one(snapshot, options.model_copy(update={"algorithm": algorithm}))
    for other, decisions in (others or {}).items():
        on_start(other)
        runs[other] = (
            run_decided(snapshot, decisions, options) if decisions else SolveFigures("missing", remark="no decisions")
        )
    if "auto" in runs and (nesf := runs.get("nesf")) and nesf.valid:
        on_start("auto in a tenth of NESF's time")
        limit = max(SHORTEST_RUN_S, SHORT_RUN_SHARE * (nesf.solve_seconds or 0.0))
        short_run = ShortRun(
            limit, run_one(snapshot, options.model_copy(update={"algorithm": "auto", "time_limit_s": limit}))
        )
    return AlgorithmComparison(
        name, len(snapshot.node_ids()), len(snapshot.flow_rates()), runs, short_run, snapshot.units
    )
