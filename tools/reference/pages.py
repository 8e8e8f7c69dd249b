"""The generated pages, each with the function that gives its text."""

from pathlib import Path

from tools.reference import commands, fields, metrics, settings

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
PAGES = {
    "commands.md": commands.page,
    "fields.md": fields.page,
    "metrics.md": metrics.page,
    "settings.md": settings.page,
}
_NOTICE = "<!-- `make reference` writes this page from the source. -->\n"


def text_of(name: str) -> str:
    """The whole text that the page with this file name should have."""
    return _NOTICE + PAGES[name]().strip() + "\n"
