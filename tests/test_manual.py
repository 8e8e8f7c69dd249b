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
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(DOCS.rglob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def blocks(text, language):
    return [body for named, body in FENCED.findall(text) if named == language]


# A page's `sh` blocks are one script. Each line of its `text` blocks is in the output, where … stands for anything.
# The pages that need Prometheus or a cluster have tests of their own, beside those of the parts that they explain.
WITH_OWN_TEST = {"api", "close-the-loop", "run-on-kubernetes", "run-the-service"}
FOLLOWED = [
    page for page in sorted(DOCS.glob("*/*.md")) if blocks(page.read_text(), "sh") and page.stem not in WITH_OWN_TEST
]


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
    pages = {str(page.relative_to(DOCS)) for page in DOCS.rglob("*.md")}
    assert pages - set(links(DOCS / "README.md")) == {"README.md"}


@pytest.mark.slow
@pytest.mark.parametrize("page", FOLLOWED, ids=lambda page: page.stem)
def test_a_pages_commands_run_and_print_what_it_shows(page, service, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text = page.read_text().replace("http://127.0.0.1:8000", service.url)
    path = f"{Path(SLICEPLAN).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks(text, "sh"))],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "no_proxy": "*"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    printed = " ".join(done.stdout.split())
    shown = [" ".join(line.split()) for block in blocks(text, "text") for line in block.splitlines()]
    assert [line for line in shown if not re.search(".*".join(map(re.escape, line.split("…"))), printed)] == []


def test_the_table_of_the_paper_names_real_functions():
    names = re.findall(
        r"`((?:scip|problem|planners|allocation|schedule)\.[\w.]+)`", (DOCS / "internals/paper.md").read_text()
    )
    assert len(names) > 25
    for name in names:
        assert callable(pkgutil.resolve_name(f"solver.{name}")), name
