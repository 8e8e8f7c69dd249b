"""Measures the figures of docs/reference/benchmarks.md again. `make benchmarks` runs it.

The page names its own commands: what `make TARGET` prints goes between `<!-- make TARGET -->` and `<!-- end -->`.
The growth table has no such marks, and is copied in by hand. `make benchmarks` gives bench-missed a tenth of its
usual networks, to save time.
"""

import re
import subprocess
import time
from pathlib import Path
from typing import Annotated

import typer

from app.cli.terminal import say

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/reference/benchmarks.md"
_BLOCK = re.compile(r"<!-- make (bench-[a-z]+) -->\n(.*?)<!-- end -->", re.DOTALL)


def targets_of(text: str) -> list[str]:
    return [block[1] for block in _BLOCK.finditer(text)]


def with_result(text: str, target: str, result: str) -> str:
    filled = f"<!-- make {target} -->\n{result.strip()}\n<!-- end -->"
    return _BLOCK.sub(lambda block: filled if block[1] == target else block[0], text)


def refresh(page: Path, targets: list[str], root: Path = ROOT) -> list[str]:
    """Run each target of the Makefile in `root`, write its output into the page, and return those that failed.

    A benchmark also fails if it misses a limit. One that prints nothing leaves its old table.
    """
    failed = []
    for index, target in enumerate(targets, start=1):
        say(f"[{index}/{len(targets)}] make {target}")
        began = time.monotonic()
        command = ["make", "--silent", "--no-print-directory", target]
        done = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, encoding="utf-8")
        if done.stdout.strip():
            page.write_text(with_result(page.read_text("utf-8"), target, done.stdout), "utf-8")
        remark = "" if done.stdout.strip() else ", and left its table"
        say(f"make {target} took {time.monotonic() - began:.0f} s{remark}")
        if done.returncode:
            failed.append(target)
    return failed


def main(only: Annotated[list[str] | None, typer.Argument(help="Targets of make; by default, all.")] = None) -> None:
    """Run the page's benchmarks, and write their tables into it. Exits with 1 if any fails or misses a target."""
    targets = targets_of(PAGE.read_text("utf-8"))
    if not set(only or ()) <= set(targets):
        raise typer.BadParameter(f"the page has {', '.join(targets)}.")
    if failed := refresh(PAGE, only or targets):
        say(f"Failed, or missed a target: {', '.join(failed)}")
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
