"""The colours, titles and axes that all plots share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from solver import Snapshot

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
MARKERS = ("o", "s", "^", "D", "v")


def new_figure(title: str, width: float, height: float) -> Figure:
    """Make an empty figure with a title. Its size is in inches."""
    figure = Figure(figsize=(width, height), dpi=140, layout="constrained")
    figure.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold", parse_math=False)
    return figure


def label_axes(axes: Axes, x_label: str, y_label: str) -> None:
    """Label the axes, and give them the grid and frame that all plots have."""
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)


def cost_label(snapshot: Snapshot, name: str = "Cost") -> str:
    """An axis label for a cost, with the snapshot's unit of cost if it has one."""
    unit = snapshot.units.cost if snapshot.units else None
    return f"{name} ({escape_for_plot(unit)})" if unit else name


def escape_for_plot(text: str) -> str:
    """Escape a user's text for Matplotlib, in which a dollar sign would start a formula."""
    return "".join(letter if letter.isprintable() else "?" for letter in text).replace("$", r"\$")
