"""The benchmarks that fill docs/reference/benchmarks.md."""

import re
import shutil

import pytest
from matplotlib.figure import Figure

from benchmarks.page import PAGE, ROOT, refresh, targets_of
from benchmarks.printing import save_plot
from benchmarks.replanning import repairs
from solver import Snapshot
from tests.samples import mast_and_hub
from tests.solver.judging import changed, planned


def test_each_table_of_the_page_has_its_command():
    made = set(re.findall(r"^(bench-[a-z]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert set(targets_of(PAGE.read_text("utf-8"))) <= made
    assert len(targets_of(PAGE.read_text("utf-8"))) == PAGE.read_text("utf-8").count("<!-- end -->") > 0


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_a_refresh_writes_what_is_printed_and_keeps_a_table_that_could_not_be_measured(tmp_path):
    (tmp_path / "Makefile").write_text("bench-a:\n\techo new\nbench-b:\n\tfalse\nbench-c:\n\techo missed; false\n")
    page = tmp_path / "docs" / "page.md"
    page.parent.mkdir()
    page.write_text("".join(f"Text\n<!-- make bench-{name} -->\nold\n<!-- end -->\n" for name in "abc"))
    assert refresh(page, targets_of(page.read_text()), tmp_path) == ["bench-b", "bench-c"]
    assert page.read_text().split("\n")[2::4] == ["new", "old", "missed"]


def test_the_link_to_a_plot_leads_from_the_page_to_the_images(monkeypatch, capsys):
    monkeypatch.setattr(Figure, "savefig", lambda *_: None)
    save_plot(Figure(), ROOT / "docs/images/day.png", "A day")
    assert (PAGE.parent / re.search(r"\((.+)\)", capsys.readouterr().out)[1]).exists()


def test_a_failure_with_no_plan_is_a_row_of_its_own_and_no_missed_repair():
    healthy = mast_and_hub()
    cut = changed(healthy, {"links": [{"source": "mast", "target": "hub", "up": False}]})
    answers = [(Snapshot.model_validate(document), planned(document)) for document in (healthy, cut)]
    lines = {line.measure: line for line in repairs("two", answers[0][1], answers)}
    assert lines["Failed nodes repaired"][2:] == ("1", "1", True)
    assert lines["Failures proven to have no plan"].measured == "1, 1 with a fix"
