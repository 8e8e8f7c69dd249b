"""The manual as a whole: its links lead somewhere, its how-to commands run, and it names real functions."""

import pkgutil
import re

import pytest

from tests.manual import DOCS, FENCED, ROOT, blocks, follow

BESIDE_THE_MANUAL = ["README.md", "CONTRIBUTING.md", "examples/README.md", "app/web/source/README.md"]
PAGES = [*(ROOT / name for name in BESIDE_THE_MANUAL), *sorted(DOCS.rglob("*.md"))]
# These need Prometheus, a cluster or the tutorial's files, so other tests follow them.
WITH_OWN_TEST = {"api", "close-the-loop", "hand-over", "run-on-kubernetes", "run-the-service"}
FOLLOWED = [
    page
    for page in sorted(DOCS.glob("*/*.md"))
    if blocks(page.read_text(), "sh") and page.stem not in WITH_OWN_TEST and page.parent.name != "tutorial"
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
    assert follow(page.read_text(), service, tmp_path)


def test_each_page_that_the_source_names_exists():
    files = [path for folder in ("app", "solver", "benchmarks", "tools") for path in (ROOT / folder).rglob("*.py")]
    files += [ROOT / "Makefile", ROOT / "docker-compose.yml", *(ROOT / "deploy").rglob("*.y*ml")]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named
    assert [name for name in sorted(named) if not (ROOT / name).exists()] == []


def test_the_table_of_the_paper_names_real_functions():
    names = re.findall(
        r"`((?:scip|problem|planners|allocation|schedule)\.[\w.]+)`", (DOCS / "internals/paper.md").read_text()
    )
    assert len(names) > 25
    for name in names:
        assert callable(pkgutil.resolve_name(f"solver.{name}")), name
