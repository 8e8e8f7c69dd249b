"""The Markdown that the generated pages share."""

import re
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table whose cells are Markdown already. A bar or a line break in a cell does not end it."""
    lines = [" | ".join(re.sub(r"\s+", " ", cell).replace("|", r"\|") for cell in row) for row in (header, *rows)]
    lines.insert(1, "|".join("---" for _ in header))
    return "\n".join(lines)
