"""Draws the solve times that `sliceplan bench` measured, as the paper's Figure 13 does."""

from itertools import cycle

from matplotlib.figure import Figure

from app.studies.bench import AlgorithmComparison
from app.studies.charts import COLOURS, escape_for_plot, label_axes, new_figure

_GROUP_WIDTH = 0.8
"""The bars of one network fill this share of the distance between two networks."""


def times_figure(comparisons: list[AlgorithmComparison]) -> Figure:
    """A bar for each network and algorithm, on a logarithmic axis of seconds. A solve that gave no plan has none."""
    comparisons = sorted(comparisons, key=lambda comparison: comparison.nodes)
    algorithms = list(comparisons[0].runs)
    figure = new_figure("Time to plan", min(max(7, 1.2 * len(comparisons)), 40), 4.6)
    axes, width = figure.subplots(), _GROUP_WIDTH / len(algorithms)
    for rank, (algorithm, colour) in enumerate(zip(algorithms, cycle(COLOURS), strict=False)):
        runs = [comparison.runs[algorithm] for comparison in comparisons]
        seconds = {place: run.solve_seconds for place, run in enumerate(runs) if run.valid and run.solve_seconds}
        if seconds:
            offset = (rank + 0.5) * width - _GROUP_WIDTH / 2
            places = [place + offset for place in seconds]
            axes.bar(places, list(seconds.values()), width, color=colour, label=escape_for_plot(algorithm), log=True)
    names = [escape_for_plot(comparison.name) for comparison in comparisons]
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    label_axes(axes, "Network", "Seconds")
    axes.grid(visible=False, axis="x")
    if axes.containers:
        figure.legend(loc="outside right center", frameon=False)
    return figure
