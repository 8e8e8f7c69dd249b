"""GraphML, as the Topology Zoo, NetworkX, igraph, OSMnx, Gephi and yEd write it."""

from collections.abc import Iterator

from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft
from app.formats.topology.elements import Element, drawn_direction
from app.formats.topology.markup import Declared, Tag, comments, parse_xml
from app.formats.topology.options import ImportOptions
from app.formats.topology.vocabulary import BANDWIDTH, LINK_DELAY, LINK_LENGTH
from app.formats.units import stated_in
from solver.model.errors import InputError

_LABELS = ("NodeLabel", "EdgeLabel", "Label.Text")


def read_graphml(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a graph in GraphML, with the nodes and links of any graphs that are nested in it."""
    root = parse_xml(text)
    graphs = list(root.own("graph"))
    if not graphs:
        raise InputError(f"{root.where}: this XML has no <graph>, so it is not GraphML. Check the file.")
    graph, *others = graphs
    if others:
        raise InputError(f"{others[0].where}: a second graph begins. Keep one graph in the file.")
    if hyperedge := graph.first("hyperedge"):
        raise InputError(f"{hyperedge.where}: a hyperedge has no two ends. Replace it with a node and links.")
    for_nodes, tags = _declared(root, "node"), list(graph.all("node"))
    nodes = (Element(tag.where, _values(tag, for_nodes)) for tag in tags)
    prose = "\n".join([comments(text), *(desc.text for tag in (root, graph) for desc in tag.own("desc"))])
    settings = _values(root, _declared(root, "graphml")) | _values(graph, _declared(root, "graph"))
    whole = Element(graph.where, settings | {"directed": False, "desc": prose})
    draft = draft_of(whole, nodes, _links(graph, _declared(root, "edge"), False), options, report)
    draft.drop_groups([key for key, tag in zip(draft.nodes, tags, strict=True) if any(tag.own("graph"))], report)
    return draft


def _declared(root: Tag, kind: str) -> Declared:
    """The attributes that the file declares for this kind of element. A key's description may state its unit."""
    keys = [key for key in root.own("key") if key.attributes.get("for", "all") in (kind, "all")]
    declared = Declared.of(keys, "attr.name")
    for key in keys:
        name = declared.name(key.attributes.get("id", ""))
        for heading in BANDWIDTH, LINK_DELAY, LINK_LENGTH:
            if heading.unit_in(name) == "" and (unit := stated_in(key.text_of("desc"), heading.dimension)):
                declared.defaults.setdefault(f"{heading.names[1]}_unit", unit)
    return declared


def _values(tag: Tag, declared: Declared) -> dict[str, object]:
    values: dict[str, object] = dict(declared.defaults)
    for data in tag.own("data"):
        if key := data.attributes.get("key"):
            values[declared.name(key)] = data.text
        if data.children and not values.get("label"):
            labels = [label.text for name in _LABELS for label in data.all(name) if label.text]
            values["label"] = "\n".join(labels if tag.name == "edge" else labels[:1])
    # igraph numbers the nodes itself, and writes the ids that they had as data.
    if tag.name == "node" and "id" in values and not any(map(values.get, ("label", "name", "Label", "Name"))):
        values["label"] = values["id"]
    return values | tag.attributes


def _links(graph: Tag, declared: Declared, directed: bool) -> Iterator[Element]:
    """The links of a graph and of those nested in it.

    Each takes its direction from the graph that declares it, unless it states its own or is drawn with one.
    """
    directed = graph.attributes.get("edgedefault", "directed" if directed else "") == "directed"
    for tag in graph.children:
        if tag.name == "edge":
            values = _values(tag, declared)
            if directed and (arrows := tag.first("Arrows")):
                values = drawn_direction(values, arrows.attributes.get("source"), arrows.attributes.get("target"))
            yield Element(tag.where, values | ({"edgedefault": "directed"} if directed else {}))
        for inner in tag.own("graph"):
            yield from _links(inner, declared, directed)
