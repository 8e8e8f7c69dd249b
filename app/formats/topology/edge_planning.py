"""The paper's Topo4EdgePlanning folders: graph.txt, netw.txt and comp.txt."""

from collections.abc import Iterator
from typing import Any

from app.formats.numerals import read_bounded
from app.formats.text import composed
from app.formats.topology.draft import DraftLink, TopologyDraft
from solver.model.errors import InputError, quote

FILE_NAMES = ("graph.txt", "netw.txt", "comp.txt")
PAPER_UNIT_COST = 0.1
PAPER_COST_WEIGHT = 0.1


class _Rows:
    """Reads a file line by line as words, without its comments. `where` names the line that was read last."""

    def __init__(self, text: str) -> None:
        lines = enumerate(text.split("\n"), 1)
        self._rows = ((number, words) for number, line in lines if (words := line.partition("#")[0].split()))
        self.where = ""

    def __iter__(self) -> Iterator[list[str]]:
        for number, words in self._rows:
            self.where = f"line {number}"
            yield list(map(composed, words))

    def words(self, what: str, count: float | None = None) -> list[str]:
        words = next(iter(self), None)
        if words is None:
            raise InputError(f"the file ends before {what}. Check that it was not cut short.")
        if count is not None and len(words) != count:
            raise InputError(f"{self.where}: should hold {what}: {count:g} in all, not {len(words)}. Correct it.")
        return words

    def numbers(self, what: str, count: float) -> list[float]:
        return [read_bounded(self.where, word) for word in self.words(what, count)]

    def end(self) -> None:
        if next(iter(self), None):
            raise InputError(f"{self.where}: more follows than the counts above it announce. Correct them.")


def read_graph(text: str) -> TopologyDraft:
    """Read graph.txt, in which each line is `source target bandwidth` for one direction of a link."""
    draft, rows = TopologyDraft(), _Rows(text)
    for words in rows:
        if len(words) != 3:
            raise InputError(f"{rows.where}: should hold a source, a target and a bandwidth. Correct it.")
        source, target, bandwidth = words
        draft.add_link(DraftLink(rows.where, source, target, read_bounded(rows.where, bandwidth), 0.0, directed=True))
    draft.add_ends_as_nodes()
    return draft


def read_traffic(text: str) -> dict[str, Any]:
    """Read netw.txt as a snapshot's traffic types and ingresses. The types are named t1, t2 and so on."""
    rows = _Rows(text)
    nodes = rows.words("the ingresses")
    capacities = rows.numbers("a radio capacity for each ingress", len(nodes))
    [count] = rows.numbers("the number of traffic types", 1)
    slas = {f"t{number}": sla for number, sla in enumerate(rows.numbers("a latency for each type", count), 1)}
    rates = [rows.numbers(f"a rate for each type at {quote(node)}", count) for node in nodes]
    rows.end()
    return {
        "traffic_types": [{"id": kind, "max_latency_ms": sla} for kind, sla in slas.items()],
        "ingresses": [
            {"node": node, "capacity_gbps": capacity, "traffic_gbps": dict(zip(slas, row, strict=True))}
            for node, capacity, row in zip(nodes, capacities, rates, strict=True)
        ],
    }


def read_compute(text: str) -> dict[str, Any]:
    """Read comp.txt as fields of a snapshot. The folder has no prices, so they are the paper's."""
    rows = _Rows(text)
    [count] = rows.numbers("the number of levels", 1)
    levels, [budget] = rows.numbers("the levels", count), rows.numbers("the budget", 1)
    rows.end()
    return {
        "compute": {"levels_gbps": levels, "budget_gbps": budget, "unit_cost": PAPER_UNIT_COST},
        "cost_weight": PAPER_COST_WEIGHT,
    }
