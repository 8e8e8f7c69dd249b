"""The same solve on one core and on more. `python -m benchmarks.threads --help` says how to run it."""

import time
from typing import Annotated, NamedTuple

import typer

from app.cli.files import load_snapshots
from app.cli.tables import Row, number
from benchmarks.networks import network
from benchmarks.printing import Seconds, Seed, Sources, print_table, run
from solver import Options, Plan, Snapshot, solve
from solver.entry import preload

LEAST_SPEEDUP = 1.5


class Pair(NamedTuple):
    """The plans of the same solve on one thread and on several."""

    alone: Plan
    together: Plan
    busy_cores: float
    """Processor time over elapsed time, in the second solve."""

    @property
    def same(self) -> bool:
        alone, together = ((plan.objective, plan.nodes, plan.flows) for plan in (self.alone, self.together))
        return alone == together

    @property
    def speedup(self) -> float:
        return self.alone.solve_seconds / self.together.solve_seconds


def pair(snapshot: Snapshot, options: Options) -> Pair:
    preload()
    alone = solve(snapshot, options.model_copy(update={"threads": 1}))
    before = time.process_time()
    together = solve(snapshot, options)
    return Pair(alone, together, (time.process_time() - before) / together.solve_seconds)


def _row(name: str, result: Pair) -> Row:
    plans = result.alone, result.together
    times = [("†" if plan.stopped_by == "time_limit" else "") + number(plan.solve_seconds, 3) for plan in plans]
    return [name, *times, f"{result.speedup:.2f} ×", f"{result.busy_cores:.2f}", "yes" if result.same else "NO"]


def main(
    sources: Sources = None,
    threads: Annotated[int, typer.Option(min=2, max=1024, help="For the second solve.")] = 2,
    seconds: Seconds = 30,
    seed: Seed = 0,
) -> None:
    """Print a Markdown table of both times. Exits with 1 unless the same plan comes at least 1.5 times sooner."""
    cases = load_snapshots(sources) if sources else {"random-1000": network("random-1000", seed)}
    options, pairs = Options(time_limit_s=seconds, seed=seed, threads=threads), {}
    print_table(
        f"Time limit {seconds:g} s, seed {seed}",
        ["Network", ">1 thread, s", f">{threads} threads, s", ">Sooner", ">Cores busy", "Same plan"],
        (_row(name, pairs.setdefault(name, pair(snapshot, options))) for name, snapshot in cases.items()),
    )
    raise typer.Exit(0 if all(result.same and result.speedup >= LEAST_SPEEDUP for result in pairs.values()) else 1)


if __name__ == "__main__":
    run(main)
