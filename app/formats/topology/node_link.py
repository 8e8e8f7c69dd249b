"""Node-link JSON, as NetworkX, D3, Gephi and TopoHub write it."""

from typing import Any

from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft
from app.formats.topology.elements import Element
from app.formats.topology.options import ImportOptions
from app.formats.topology.sndlib import units_of
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_NUMBER

_ENDS = ("source", "target")


def read_node_link(data: object, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a node-link graph from decoded JSON, with TopoHub's demands if it has them."""
    if not isinstance(data, dict) or not data.keys() & {"links", "edges"}:
        raise InputError('this JSON has no "links" or "edges", so it is not a network. Check the file.')
    nodes = _elements(data, "nodes")
    links = _elements(data, "links" if data.get("links") or "edges" not in data else "edges")
    if not any("id" in node.attributes for node in nodes):
        nodes = _with_ids(nodes, links)
    elif _ends_are_indices(data, nodes, links):
        report("Read the links' ends as places in the list of nodes, as NetworkX 1 writes them.")
        ids = [node.attributes.get("id") for node in nodes]
        links = [Element(where, {**own, **{end: ids[int(str(own[end]))] for end in _ENDS}}) for where, own in links]
    draft = draft_of(_whole(data), nodes, links, options, report)
    if not nodes:
        draft.add_ends_as_nodes()
    graph = data.get("graph")
    if isinstance(graph, dict) and graph.get("demands"):
        units = units_of("", options, report)
        _add_demands(draft, graph["demands"], units.demand)
        draft.demand_notes += units.demand_notes
        # TopoHub measured SNDlib's drawings as if their pixels were degrees.
        if "stats" in graph and not any(draft_node.position for draft_node in draft.nodes.values()):
            report("Left out the links' lengths, which were measured on that drawing.")
            for draft_link in draft.links:
                draft_link.length_km = None
    return draft


def _whole(data: dict[str, Any]) -> Element:
    """The graph's own attributes. Early NetworkX has them as pairs, and Gephi has the direction among `options`."""
    graph, gephi = data.get("graph"), data.get("options")
    if isinstance(graph, list):
        graph = {str(pair[0]): pair[1] for pair in graph if isinstance(pair, list) and len(pair) == 2}
    values = {name: value for name, value in data.items() if name != "graph"} | (
        graph if isinstance(graph, dict) else {}
    )
    directed = data.get("directed", isinstance(gephi, dict) and gephi.get("type") in ("directed", "mixed"))
    return Element("the graph", values | {"demands": None, "directed": directed})


def _ends_are_indices(data: dict[str, Any], nodes: list[Element], links: list[Element]) -> bool:
    """Whether the links name their ends by position in the list of nodes, and not by id."""
    ends = [link.attributes.get(end) for link in links for end in _ENDS]
    if not ends or not all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        return False
    ids = {str(node.attributes.get("id")) for node in nodes}
    return isinstance(data.get("graph"), list) or not ids.issuperset(map(str, ends))


def _elements(data: dict[str, Any], name: str) -> list[Element]:
    entries = data.get(name, [])
    if not isinstance(entries, list):
        raise InputError(f"{name}: should be a list, not {quote(entries)}.")
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise InputError(f"{name}[{index}]: should be a JSON object, not {quote(entry)}.")
    return [Element(f"{name}[{index}]", _from_gephi(entry)) for index, entry in enumerate(entries)]


def _from_gephi(entry: dict[str, Any]) -> dict[str, Any]:
    """Flatten a node or link of Gephi's, whose id is a `key` and whose other values are under `attributes`."""
    if "key" not in entry or not isinstance(entry.get("attributes"), dict):
        return entry
    rest = {name: value for name, value in entry.items() if name not in ("attributes", "undirected")}
    direction = {"directed": False} if entry.get("undirected") is True else {}
    return {**entry["attributes"], "id": entry["key"], **rest, **direction}


def _with_ids(nodes: list[Element], links: list[Element]) -> list[Element]:
    """Give ids to D3's nodes, which have none. Its links name a node by its position in the list, or by its name."""
    by_name = any(isinstance(link.attributes.get("source"), str) for link in links)
    return [
        Element(where, {**attributes, "id": attributes.get("name") if by_name else index})
        for index, (where, attributes) in enumerate(nodes)
    ]


def _add_demands(draft: TopologyDraft, demands: object, unit_gbps: float) -> None:
    """Add the demands of TopoHub's matrix, {source: {target: rate}}."""
    if not isinstance(demands, dict):
        raise InputError(f"graph.demands: should be a JSON object by source, not {quote(demands)}.")
    for source, row in demands.items():
        rates = list(row.values()) if isinstance(row, dict) else [row]
        if not all(type(rate) in (int, float) and 0 <= rate <= MAX_NUMBER for rate in rates):
            raise InputError(f"graph.demands: those from {quote(source)} should be rates by target. Correct them.")
        draft.add_demand("graph.demands", str(source), sum(rates) * unit_gbps)
