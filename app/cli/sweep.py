"""`sliceplan sweep`: plans a snapshot at each value of one parameter."""

import csv
import math
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import count
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.arguments import NOT_FOR_COMPARISONS, Plot, Quiet, SnapshotFile, read_algorithms
from app.cli.files import check_plot, load_snapshot
from app.cli.options import flags_for
from app.cli.progress import progress
from app.cli.terminal import CommandError, ExitCode, printable
from app.studies.parameters import find_parameter, read_values
from solver import Options
from solver.model.errors import InputError

if TYPE_CHECKING:
    from app.studies.sweep import Sweep, SweepPoint


@flags_for("options", without=NOT_FOR_COMPARISONS)
def sweep(
    snapshot_file: SnapshotFile,
    parameter_name: Annotated[
        str,
        typer.Argument(
            metavar="PARAMETER",
            help="What to vary, by name or by the paper's symbol: bandwidth (B), radio (C), budget (P), levels (D), "
            "the smallest level1 (D1) and so on, traffic (lambda), sla (tau), weight (w) or transit prices (transit).",
        ),
    ],
    options: Options,
    values: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Factors on the parameter, as 0.5,0.8,1 or FROM:TO:STEP. Weights are set outright, and with --type so "
            "are SLAs such as 2,5,10ms. By default about the paper's range, or 0.25 to 8 with --type.",
        ),
    ] = None,
    traffic_type: Annotated[
        str | None,
        typer.Option("--type", metavar="NAME", help="With sla, quote what this traffic type costs at each SLA."),
    ] = None,
    algorithms: Annotated[
        str, typer.Option("--algorithms", "--algorithm", metavar="NAMES", help="The algorithms to run, between commas.")
    ] = "auto",
    instances: Annotated[
        int, typer.Option(min=1, max=10_000, help="How many times to plan each value, with noise on the rates.")
    ] = 1,
    noise: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="GBPS",
            help="The standard deviation of the noise. By default 1% of the mean rate, at most 10% of a flow's own, "
            "and none for one instance.",
        ),
    ] = None,
    jobs: Annotated[
        int, typer.Option(min=1, max=256, help="How many solves run at once. Use at most one for each core.")
    ] = 1,
    plot: Plot = None,
    quiet: Quiet = False,
) -> None:
    """Vary one parameter, and print the results as CSV.

    Each row is one algorithm at one value, with means over the instances that got a plan.

    With --type, each row is a quote for one SLA. type_cost is the network's cost less cost_without the type, and is
    proven to lie between type_cost_low and type_cost_high. planned_for_ms is the SLA whose solve gave the plan. The
    status is quoted, or unlike if the plan protects or reserves less than the others, or says that there is no plan.
    """
    from app.studies.sweep import Sweep, usual_weights

    if noise is not None and not math.isfinite(noise):
        raise InputError(f"--noise: should be a finite number, not {noise}.")
    check_plot(plot)
    snapshot, chosen = load_snapshot(snapshot_file), read_algorithms(algorithms)
    parameter = find_parameter(parameter_name, snapshot)
    if traffic_type is not None:
        from app.cli.sweep_quote import check_flags, print_quote

        check_flags(parameter, chosen, instances, noise)
        options = options.model_copy(update={"algorithm": chosen[0]})
        print_quote(snapshot, traffic_type, values, options, jobs=jobs, plot=plot, name=snapshot_file.stem, quiet=quiet)
        return
    listed = parameter.usual_values if values is None else values
    steps = usual_weights(snapshot, options) if listed is None else read_values(listed)
    study = Sweep(snapshot, parameter, steps, chosen, options, instances, noise)
    points = _run(study, jobs, quiet)
    if plot and points:
        from app.studies.sweep_plot import sweep_figure

        sweep_figure(study, points, printable(snapshot_file.stem)).savefig(plot)
    if crashes := [run.remark for point in points for run in point.runs if run.status == "crashed"]:
        raise CommandError(f"{len(crashes)} of the solves crashed, and count as having no plan: {crashes[0]}.")
    if len(points) < len(steps) * len(chosen):
        raise typer.Exit(ExitCode.INTERRUPTED)
    if not any(point.planned for point in points):
        raise typer.Exit(ExitCode.NO_PLAN)


def _run(study: "Sweep", jobs: int, quiet: bool) -> list["SweepPoint"]:
    """Run the sweep, and print each row as soon as it is known, so that Ctrl-C loses none."""
    points: list[SweepPoint] = []
    solved = count(1)
    with suppress(KeyboardInterrupt), progress(study.solves, quiet=quiet) as show:

        def on_solved(value: float, algorithm: str) -> None:
            show(f"{algorithm} with {study.parameter.name} at {value:g}", next(solved))

        with closing(study.points(jobs, on_solved)) as results:
            for point in results:
                row = dict(_cells(study, point))
                csv.writer(sys.stdout, lineterminator="\n").writerows([row.values()] if points else [row, row.values()])
                sys.stdout.flush()
                points.append(point)
    return points


def _cells(study: "Sweep", point: "SweepPoint") -> Iterator[tuple[str, object]]:
    from app.studies.sweep import FIGURES

    yield from {"parameter": study.parameter.name, "value": f"{point.value:.12g}", "algorithm": point.algorithm}.items()
    yield from {"instances": len(point.runs), "planned": point.planned}.items()
    figures = list(FIGURES)
    if any(kind.protected for kind in study.snapshot.traffic_types):
        figures.append("exposed_flows")  # A plan that protects less is often cheaper, so its cost alone would mislead.
    for figure in figures:
        for column, number in zip((figure, f"{figure}_ci95"), point.estimate(figure) or (None, None), strict=True):
            yield column, "" if number is None else f"{number:.7g}"
