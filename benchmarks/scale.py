"""`auto` on ever larger networks. `python -m benchmarks.scale --help` says how to run it."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from app.cli.files import load_snapshots
from app.cli.tables import Row, number, percent
from app.studies.charts import COLOURS, label_axes, new_figure
from app.studies.runs import SolveFigures, run_one
from benchmarks.algorithms import objective
from benchmarks.networks import LARGE_RECIPES, network
from benchmarks.printing import Plot, Seconds, Seed, Sources, print_table, run, save_plot
from solver import Options

_HEADER = ["Network", ">Nodes", ">Flows", ">Limit s", ">First plan at s", ">Seconds", ">Objective", ">Gap", ">MiB"]
_SHARES = {"random-1000": 1 / 2, "metro-1000-mixed": 1 / 6, "metro-20000-32-types": 1 / 6}
"""These generated networks get only this share of the time limit."""


def progress_figure(runs: dict[str, SolveFigures]) -> Figure:
    figure = new_figure("How soon a plan is good", 7.5, 3.6)
    axes = figure.subplots()
    planned = {name: result for name, result in runs.items() if result.valid}
    for index, (name, result) in enumerate(planned.items()):
        seconds, objectives = zip(*result.improvements, strict=True)
        gaps = [100 * (1 - result.lower_bound / reached) for reached in objectives]
        axes.step(seconds, gaps, ".-", where="post", color=COLOURS[index % len(COLOURS)], label=name)
    axes.set(xscale="log", ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    label_axes(axes, "Seconds", "Gap to the final bound (%)")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def main(sources: Sources = None, seconds: Seconds = 60, seed: Seed = 0, plot: Plot = None) -> None:
    """Print a Markdown table of time, gap and memory."""
    cases = load_snapshots(sources) if sources else {name: network(name, seed) for name in LARGE_RECIPES}
    runs: dict[str, SolveFigures] = {}

    def rows() -> Iterator[Row]:
        for name, snapshot in cases.items():
            limit = seconds * (1 if sources else _SHARES.get(name, 1))
            result = runs[name] = run_one(snapshot, Options(time_limit_s=limit, seed=seed))
            yield [
                name,
                f"{len(snapshot.node_ids()):,}",
                f"{len(snapshot.flow_rates()):,}",
                f"{limit:g}",
                number(result.improvements[0][0] if result.improvements else None, 2),
                number(result.solve_seconds, 3),
                objective(result),
                percent(result.gap, 2),
                number(result.peak_mib, 1),
            ]

    print_table(f"Seed {seed}", _HEADER, rows())
    if plot:
        save_plot(progress_figure(runs), plot, "The gap of the best plan so far against time, for each network")


if __name__ == "__main__":
    run(main)
