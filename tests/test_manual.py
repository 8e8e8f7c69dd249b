"""The manual as a whole: its links lead somewhere, its how-to commands run, and it names real functions."""

import os
import pkgutil
import re
import subprocess
from pathlib import Path

import pytest

from tests.command import SLICEPLAN

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(DOCS.glob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCED.sub("", page.read_text()))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_a_heading_that_exist(page):
    def is_broken(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return not target.exists() or bool(anchor and anchor not in anchors(target))

    assert list(filter(is_broken, links(page))) == []


def test_the_contents_list_every_page():
    assert {page.name for page in DOCS.glob("*.md")} - set(links(DOCS / "README.md")) == {"README.md"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["calendar.md", "describe.md", "no-plan.md", "replanning.md"])
def test_a_how_to_pages_commands_run(name, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = "".join(text for language, text in FENCED.findall((DOCS / name).read_text()) if language == "sh")
    path = f"{Path(SLICEPLAN).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True
    )
    assert "sliceplan" in script
    assert done.returncode == 0, done.stderr.decode()


def test_the_table_of_the_paper_names_real_functions():
    names = re.findall(r"`((?:scip|problem|planners|allocation|schedule)\.[\w.]+)`", (DOCS / "paper.md").read_text())
    assert len(names) > 25
    for name in names:
        assert callable(pkgutil.resolve_name(f"solver.{name}")), name
