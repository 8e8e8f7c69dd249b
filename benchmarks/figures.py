"""Prints measured figures beside their limits, as a Markdown table."""

from collections.abc import Iterable
from typing import NamedTuple

import typer


class Measurement(NamedTuple):
    """One measured number, with the highest value that is acceptable if there is one."""

    name: str
    value: float
    unit: str = ""
    limit: float | None = None


def report(figures: Iterable[Measurement]) -> None:
    """Print a table with a row for each number as it is measured. Exits with 1 if any is above its limit."""
    print("| Figure | Measured | At most |\n|---|--:|--:|")
    missed = False
    for name, value, unit, limit in figures:
        over = limit is not None and value > limit
        missed |= over
        allowed = "" if limit is None else _amount(limit, unit) + (" **missed**" if over else "")
        print(f"| {name} | {_amount(value, unit)} | {allowed} |", flush=True)
    if missed:
        raise typer.Exit(1)


def _amount(value: float, unit: str) -> str:
    return f"{f'{value:,.0f}' if abs(value) >= 10 else f'{value:.2g}'} {unit}".strip()
