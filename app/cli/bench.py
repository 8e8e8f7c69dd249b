"""`sliceplan bench`: compares algorithms on the same snapshots."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from app.cli.arguments import ALGORITHMS, NOT_FOR_COMPARISONS, Quiet, read_algorithms
from app.cli.bench_decisions import load_others
from app.cli.files import check_plot, load_snapshots
from app.cli.options import flags_for
from app.cli.progress import progress
from app.cli.tables import markdown_table, table
from app.cli.terminal import CommandError, ExitCode, printable
from solver import Options
from solver.model.errors import InputError


@flags_for("options", without=NOT_FOR_COMPARISONS)
def bench(
    sources: Annotated[list[Path], typer.Argument(metavar="SNAPSHOTS...", help="Snapshots, or folders of them.")],
    options: Options,
    algorithms: Annotated[
        str, typer.Option("--algorithms", "--algorithm", metavar="NAMES", help="The algorithms to run, between commas.")
    ] = ",".join(ALGORITHMS),
    decisions: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FOLDER",
            help="Also judge your algorithm's decisions, from files named like the snapshots. Their time and memory "
            "are those of allocate. May be repeated.",
        ),
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the tables as Markdown.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON for each solve.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also plot the solve times, as .png, .svg or .pdf.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Compare the algorithms on some snapshots.

    It reports each solve's objective, gap, time and memory, and how soon auto matches the paper's heuristic, NESF.
    Solves run one at a time.
    """
    from app.cli.bench_report import bench_records, bench_tables
    from app.studies.bench import AlgorithmComparison, compare
    from app.studies.machine import describe_machine

    if markdown and as_json:
        raise InputError("--markdown and --json are two forms of the result. Choose one.")
    check_plot(plot)
    chosen, cases, machine = read_algorithms(algorithms), load_snapshots(sources), describe_machine()
    others = load_others(decisions or [], cases)
    done: list[AlgorithmComparison] = []
    with suppress(KeyboardInterrupt), progress(len(cases), quiet=quiet) as show:
        for name, snapshot in cases.items():

            def on_start(what: str, name: str = name) -> None:
                show(f"{name}: {what}", len(done))

            done.append(compare(name, snapshot, chosen, options, on_start, others[name]))
    records = list(bench_records(done, options.time_limit_s))
    if as_json:
        print("".join(f"{json.dumps(record)}\n" for record in records), end="")
    elif done:
        print(f"Time limit {options.time_limit_s:g} s, seed {options.seed}. {machine}.\n")
        print(bench_tables(done, markdown_table if markdown else table))
    if plot and done:
        from app.studies.bench_plot import times_figure

        times_figure(done).savefig(plot)
    if crash := next((record for record in records if record["status"] == "crashed"), None):
        raise CommandError(f"{crash['algorithm']} crashed on {printable(crash['network'])}: {crash['remark']}.")
    if len(done) < len(cases):
        raise typer.Exit(ExitCode.INTERRUPTED)
