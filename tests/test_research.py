"""The page for researchers: its commands make each of the paper's results, from the authors' networks."""

import csv
import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.command import SLICEPLAN
from tests.manual import blocks
from tests.reference import reference_path

PAGE = Path(__file__).parents[1] / "docs/how-to/research.md"
FIGURES = {"7a", "7b", "8a", "8b", *(f"10{panel}" for panel in "abcdefghi"), "11", "12a", "12b", "12c", "13"}
PUBLISHED_NESF = {"10a": 9.70, "10b": 3.73, "10h": 9.48}


def cut_down(script):
    """The page's commands with no download, and with one noiseless solve at the end of each range.

    That solve is NESF's, except on Città Studi, where NESF takes seconds.
    """
    for pattern, replacement in (
        (r"git clone .+\n", ""),
        (r"--instances 50 --noise 0\.1", "--instances 1"),
        (r"--values [\d.]+:([\d.]+):[\d.]+", r"--values \1"),
        (r"--algorithms \S+", "--algorithms nesf"),
        (r"figure \S+ citta[^;\n]+", r"\g<0> --algorithms greedy"),
    ):
        script, count = re.subn(pattern, replacement, script)
        assert count, pattern
    return script


@pytest.mark.slow
def test_the_commands_make_each_figure_with_the_papers_results(tmp_path):
    (tmp_path / "Topo4EdgePlanning").symlink_to(reference_path("data/Topo4EdgePlanning"))
    script = "".join(blocks(PAGE.read_text(), "console"))
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", cut_down(script)],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(SLICEPLAN).parent}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert {plot.stem for plot in tmp_path.glob("*.png")} >= FIGURES
    for figure, published in PUBLISHED_NESF.items():
        [row] = csv.DictReader((tmp_path / f"{figure}.csv").read_text().splitlines())
        assert float(row["objective"]) == pytest.approx(published, abs=0.01), figure
    solves = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    at_35, at_36, at_40 = (solve["objective"] for solve in solves)
    assert (at_35, at_36) == pytest.approx((2.277, 2.281), abs=0.001)
    assert 2.415 <= at_40 <= 2.479, "between the paper's optimum and its NESF"
