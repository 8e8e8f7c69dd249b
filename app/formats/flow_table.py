"""A plan's flows and paths as CSV, one piece a row."""

import csv
import io
import re
from collections.abc import Iterator

from solver.model.plan import Plan

COLUMNS = (
    "ingress",
    "traffic_type",
    "rate_gbps",
    "unserved_gbps",
    "slice_gbps",
    "latency_ms",
    "node",
    "share",
    "compute_gbps",
    "radio_latency_ms",
    "link_latency_ms",
    "processing_latency_ms",
    "hops",
    "path",
)

# Also after a semicolon, where a spreadsheet in another locale would begin a new cell.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[=+\-@＝＋－＠])""")

Cell = str | float | None


def flow_table(plan: Plan) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([_cell(row.get(column)) for column in COLUMNS] for row in _rows(plan))
    text = output.getvalue()
    # Without the mark, Excel reads accents in its own code page.
    return text if text.isascii() else "\ufeff" + text


def _rows(plan: Plan) -> Iterator[dict[str, Cell]]:
    unserved = {(cut.ingress, cut.traffic_type): cut.rate_gbps for cut in plan.unserved}
    for flow in plan.flows:
        shared = dict(flow) | {"unserved_gbps": unserved.pop((flow.ingress, flow.traffic_type), 0.0)}
        for piece in flow.pieces:
            yield shared | dict(piece) | {"hops": len(piece.path) - 1, "path": " > ".join(piece.path)}
    for (ingress, kind), rate in unserved.items():
        yield {"ingress": ingress, "traffic_type": kind, "rate_gbps": 0.0, "unserved_gbps": rate}


def _cell(value: Cell) -> str:
    """Text that a spreadsheet would run gets a leading apostrophe, and control characters are spelled out."""
    if isinstance(value, str):
        return _FORMULA.sub("'", "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in value))
    return "" if value is None else f"{value:.10g}"
