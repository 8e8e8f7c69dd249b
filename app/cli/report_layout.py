"""The headings of a plan's tables, and which rows a long one shows."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import typer

from app.cli.tables import Row, table
from app.cli.terminal import printable
from solver.model.fields import MAX_ID_LENGTH

MAX_ROWS = 40
FEW_ROWS = 10

Item = TypeVar("Item")


class ReportLayout:
    def __init__(self, all_rows: bool) -> None:
        self.all_rows = all_rows

    def pick(
        self, title: str, items: Sequence[Item], urgency: Callable[[Item], float], which: str, limit: int = MAX_ROWS
    ) -> tuple[str, Sequence[Item]]:
        """A heading and its items: all of them as they come, or else the most urgent."""
        if self.all_rows or len(items) <= limit:
            return title, items
        cut = f"{title}: the {limit} {which} of {len(items):,} (--all shows every one)"
        return cut, sorted(items, key=urgency, reverse=True)[:limit]


def heading(text: str) -> str:
    return typer.style(text, bold=True)


def naturally(name: str) -> str:
    """A sort key that puts n2 before n10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(MAX_ID_LENGTH), name)


def section(title: str, header: Row, rows: list[Row]) -> list[str]:
    return [heading(printable(title)), *table(header, rows)] if rows else []
