"""Figures and tables as text. Tables never wrap or cut a cell, so they read the same in a terminal and a log."""

from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len

from app.cli.terminal import printable
from solver.model.snapshot import Units

Row = Sequence[str]

ABSENT = "-"
"""What a cell shows when it has no figure."""


def number(value: float | None, digits: int = 4) -> str:
    """A computed figure to `digits` significant digits, so that small and large values are both readable."""
    if value is None:
        return ABSENT
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def setting(value: float) -> str:
    """A figure that the user chose, such as a level or an SLA, in full and without trailing zeros."""
    return f"{value:,.10g}"


def money(cost: float | None, units: Units | None, digits: int = 4) -> str:
    """A cost, with the snapshot's unit if it names one."""
    return number(cost, digits) + (f" {units.cost}" if units and units.cost and cost is not None else "")


def percent(share: float | None, decimals: int = 1) -> str:
    """A share from 0 to 1 as a percentage."""
    return ABSENT if share is None else f"{share:z.{decimals}%}"


def counted(count: int, one: str, many: str | None = None) -> str:
    """A count with its noun, such as "1 flow" or "2 flows". `many` is a plural that does not just add an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def abridged(shown: Sequence[str], total: int) -> str:
    """The first names of a list of `total`, such as "a, b and 3 more"."""
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def table(header: Row, rows: Iterable[Row], *, omit: Mapping[str, str] | None = None) -> list[str]:
    """A table as lines of aligned columns. A heading that starts with `>` aligns its column to the right.

    `omit` names columns that may say nothing, each with its empty value, such as {"Share": "100%"}. Such a column is
    left out if no row has another value.
    """
    if omit:
        body, empty = list(rows), [omit.get(title.removeprefix(">")) for title in header]
        kept = [at for at, value in enumerate(empty) if value is None or {row[at] for row in body} - {value, ""}]
        header, *rows = ([row[at] for at in kept] for row in (header, *body))
    return ["  " + "  ".join(cells).rstrip() for cells in _padded(header, rows)]


def facts(rows: Iterable[tuple[str, str]]) -> list[str]:
    """A summary as aligned lines, each with a label and its value."""
    return table(["", ""], rows)[1:]


def markdown_table(header: Row, rows: Iterable[Row]) -> list[str]:
    """A table as lines of Markdown. A heading that starts with `>` aligns its column to the right."""
    escapes = str.maketrans({letter: "\\" + letter for letter in "\\|*_`<[&"})
    head, *body = _padded(header, ([cell.translate(escapes) for cell in row] for row in rows))
    rule = [
        "-" * max(1, cell_len(cell) - 1) + (":" if title.startswith(">") else "-")
        for title, cell in zip(header, head, strict=True)
    ]
    return [f"| {' | '.join(cells)} |" for cells in (head, rule, *body)]


def _padded(header: Row, rows: Iterable[Row]) -> list[list[str]]:
    grid = [[title.removeprefix(">") for title in header], *([printable(cell) for cell in row] for row in rows)]
    for column, title in enumerate(header):
        width = max(cell_len(row[column]) for row in grid)
        for row in grid:
            padding = " " * (width - cell_len(row[column]))
            row[column] = padding + row[column] if title.startswith(">") else row[column] + padding
    return grid
