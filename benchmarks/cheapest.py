"""`auto` beside a plain integer program. `python -m benchmarks.cheapest --help` says how to run it."""

import ctypes
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from app.cli.files import load_snapshots
from app.cli.tables import ABSENT, Row, markdown_table, number, percent
from app.cli.terminal import ExitCode, say
from app.studies.machine import describe_machine
from app.studies.pooling import with_pools
from benchmarks.networks import OPERATOR_RECIPES, network
from benchmarks.peer import cheapest_plan
from solver import Options, Plan, Snapshot, solve, verify
from solver.entry import preload
from solver.model.errors import InputError

_HEADER = [
    "Network",
    ">Cells",
    ">Peer's cost",
    ">Peer's s",
    ">`auto`'s cost",
    ">Gap",
    ">`auto`'s s",
    ">Matched at s",
    ">Of peer's time",
]
_SAME_COST = 1 + 1e-6


@dataclass(frozen=True)
class Race:
    """The plans and times of `auto` and of the peer, the plain integer program, on one network."""

    peer: Plan
    peer_seconds: float
    auto: Plan
    auto_seconds: float
    matched_at: float | None
    """When `auto` first had a plan for all the traffic that was as good as the peer's."""
    faults: list[str]
    """What `verify` found in either plan."""


def race(snapshot: Snapshot, seconds: float, seed: int) -> Race:
    """Solve one network with the peer and then with `auto`, under the same time limit, and verify both plans."""
    preload()
    start = time.monotonic()
    with _output_to_stderr():
        peer = cheapest_plan(snapshot, seconds)
    peer_seconds, matches = time.monotonic() - start, []

    def note(plan: Plan | None) -> None:
        if plan and peer.usable and plan.usable and not plan.unserved and plan.objective <= peer.objective * _SAME_COST:
            matches.append(time.monotonic() - start)

    start = time.monotonic()
    auto = solve(snapshot, Options(time_limit_s=seconds, seed=seed), on_progress=lambda progress: note(progress.plan))
    auto_seconds = time.monotonic() - start
    note(auto)
    plans = {"the peer": peer, "auto": auto}
    faults = [f"{who}: {f}" for who, plan in plans.items() if plan.usable for f in verify(snapshot, plan).faults[:1]]
    return Race(peer, peer_seconds, auto, auto_seconds, min(matches, default=None), faults)


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Redirect standard output at the level of the file, because HiGHS prints from C whatever its options say."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _row(name: str, snapshot: Snapshot, result: Race) -> Row:
    def cost(plan: Plan) -> str:
        return number(plan.objective, 6) if plan.usable and not plan.unserved else plan.status

    matched = result.matched_at
    return [
        f"{name} (INVALID)" if result.faults else name,
        f"{len(snapshot.ingresses):,}",
        cost(result.peer),
        f"{result.peer_seconds:.2f}",
        cost(result.auto),
        percent(result.auto.gap, 2),
        f"{result.auto_seconds:.2f}",
        f"{matched:.2f}" if matched is not None else "never" if result.peer.usable else ABSENT,
        percent(None if matched is None else matched / result.peer_seconds, 0),
    ]


def main(
    sources: Annotated[
        list[Path] | None, typer.Argument(help="Snapshots, or folders of them; by default, generated networks.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=0.1, max=3600, help="The time limit of each solve.")] = 10,
    seed: Annotated[int, typer.Option(min=0, help="For the generated networks and for `auto`.")] = 0,
    pooled: Annotated[bool, typer.Option("--pooled", help="Pool every type of every network.")] = False,
) -> None:
    """Print a Markdown table of both costs, and how soon `auto` matches the peer. Exits with 1 on an invalid plan."""
    try:
        cases = load_snapshots(sources) if sources else {name: network(name, seed) for name in OPERATOR_RECIPES}
    except InputError as error:
        say(f"error: {error}")
        raise typer.Exit(ExitCode.BAD_INPUT) from None
    machine, rows, invalid = describe_machine(), [], False
    with suppress(KeyboardInterrupt):
        for name, snapshot in cases.items():
            result = race(with_pools(snapshot) if pooled else snapshot, seconds, seed)
            rows.append(_row(name, snapshot, result))
            say("\n".join([f"[{len(rows)}/{len(cases)}] {'  '.join(rows[-1])}", *result.faults]))
            invalid |= bool(result.faults)
    print(
        f"Time limit {seconds:g} s, seed {seed}{', all types pooled' if pooled else ''}. {machine}.\n",
        *markdown_table(_HEADER, rows),
        sep="\n",
    )
    if invalid or len(rows) < len(cases):
        raise typer.Exit(ExitCode.FAULT if invalid else ExitCode.INTERRUPTED)


if __name__ == "__main__":
    typer.run(main)
