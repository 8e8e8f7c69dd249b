"""Tables as CSV that a spreadsheet can open safely."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

# Also after a semicolon, where a spreadsheet in another locale would begin a new cell.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[=+\-@＝＋－＠])""")

Cell = str | float | None


def spreadsheet(columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> str:
    """Write rows as CSV under these columns. A row's other keys are ignored, and its missing cells are empty."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    text = output.getvalue()
    # Without the mark, Excel reads accents in its own code page.
    return text if text.isascii() else "\ufeff" + text


def _cell(value: Cell) -> str:
    """A value as a cell. A would-be formula gets an apostrophe, and control characters are spelled out."""
    if isinstance(value, str):
        return _FORMULA.sub("'", "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in value))
    return "" if value is None else f"{value:.10g}"
