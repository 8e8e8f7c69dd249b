"""The layout that reports share: titles, the order of names, and which rows a long table shows."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import typer

from app.cli.tables import Row, table
from app.cli.terminal import printable
from solver.model.fields import MAX_ID_LENGTH

MAX_ROWS = 40
FEW_ROWS = 10

Item = TypeVar("Item")


class ReportLayout:
    """Decides how many rows a report's tables show: the most urgent few, or all of them under `--all`."""

    def __init__(self, all_rows: bool) -> None:
        self.all_rows = all_rows

    def pick(
        self, title: str, items: Sequence[Item], urgency: Callable[[Item], float], which: str, limit: int = MAX_ROWS
    ) -> tuple[str, Sequence[Item]]:
        """A table's title and the items to show: all in their order if they fit in `limit`, or else the most urgent.

        `which` describes the urgent ones in the title, as in "the 10 fullest of 88".
        """
        if self.all_rows or len(items) <= limit:
            return title, items
        cut = f"{title}: the {limit} {which} of {len(items):,} (--all shows every one)"
        return cut, sorted(items, key=urgency, reverse=True)[:limit]


def heading(text: str) -> str:
    """`text` in bold, on a terminal."""
    return typer.style(text, bold=True)


def naturally(name: str) -> str:
    """A sort key that puts n2 before n10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(MAX_ID_LENGTH), name)


def section(title: str, header: Row, rows: Sequence[Row], *, omit: Mapping[str, str] | None = None) -> list[str]:
    """A table under a title, or no lines if it has no rows. `omit` is passed on to `table`."""
    return [heading(printable(title)), *table(header, rows, omit=omit)] if rows else []
