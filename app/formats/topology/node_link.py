"""Node-link JSON, as NetworkX, D3 and TopoHub write it."""

from typing import Any

from app.formats.text import Report
from app.formats.topology.attributes import Element, draft_of, flag
from app.formats.topology.draft import Draft
from app.formats.topology.options import ImportOptions
from app.formats.topology.sndlib import unit_of
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER


def read_node_link(data: object, options: ImportOptions, report: Report) -> Draft:
    """From decoded JSON."""
    if not isinstance(data, dict) or not data.keys() & {"links", "edges"}:
        raise InputError('this JSON has no "links" or "edges", so it is not a network. Check the file.')
    nodes = _elements(data, "nodes")
    links = _elements(data, "links" if data.get("links") or "edges" not in data else "edges")
    if not any("id" in node.attributes for node in nodes):
        nodes = _with_ids(nodes, links)
    draft = draft_of(nodes, links, flag(Element("the graph", data), "directed"), options.unit_gbps, report)
    if not nodes:
        draft.add_sites_of_spans()
    graph = data.get("graph")
    if isinstance(graph, dict) and graph.get("demands"):
        _add_demands(draft, graph["demands"], unit_of("", options, report))
        # TopoHub measured SNDlib's drawings as if their pixels were degrees.
        if "stats" in graph and not any(site.position for site in draft.sites.values()):
            report("Left out the links' lengths, which were measured on that drawing.")
            for span in draft.spans:
                span.length_km = None
    return draft


def _elements(data: dict[str, Any], name: str) -> list[Element]:
    entries = data.get(name, [])
    if not isinstance(entries, list):
        raise InputError(f"{name}: should be a list, not {quote(entries)}.")
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise InputError(f"{name}[{index}]: should be a JSON object, not {quote(entry)}.")
    return [Element(f"{name}[{index}]", entry) for index, entry in enumerate(entries)]


def _with_ids(nodes: list[Element], links: list[Element]) -> list[Element]:
    """D3's nodes have no id: links give their place in the list, or their name."""
    by_name = any(isinstance(link.attributes.get("source"), str) for link in links)
    return [
        Element(where, {**attributes, "id": attributes.get("name") if by_name else index})
        for index, (where, attributes) in enumerate(nodes)
    ]


def _add_demands(draft: Draft, demands: object, unit_gbps: float) -> None:
    """TopoHub's matrix: {source: {target: rate}}."""
    if not isinstance(demands, dict):
        raise InputError(f"graph.demands: should be a JSON object by source, not {quote(demands)}.")
    for source, row in demands.items():
        rates = list(row.values()) if isinstance(row, dict) else [row]
        if not all(type(rate) in (int, float) and 0 <= rate <= MAX_NUMBER for rate in rates):
            raise InputError(f"graph.demands: those from {quote(source)} should be rates by target. Correct them.")
        draft.add_demand("graph.demands", str(source), sum(rates) * unit_gbps)
