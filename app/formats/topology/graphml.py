"""GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it."""

from collections.abc import Iterator

from app.formats.text import Report
from app.formats.topology.attributes import Element, draft_of
from app.formats.topology.draft import Draft
from app.formats.topology.markup import Tag, parse_xml
from app.formats.topology.options import ImportOptions
from solver.model.errors import InputError

_MAX_DEFAULTS = 64


def read_graphml(text: str, options: ImportOptions, report: Report) -> Draft:
    root = parse_xml(text)
    graphs = [tag for tag in root.children if tag.name == "graph"]
    if not graphs:
        raise InputError(f"{root.where}: this XML has no <graph>, so it is not GraphML. Check the file.")
    graph, *others = graphs
    if others:
        raise InputError(f"{others[0].where}: a second graph begins. Keep one graph in the file.")
    if hyperedge := graph.first("hyperedge"):
        raise InputError(f"{hyperedge.where}: a hyperedge has no two ends. Replace it with a node and links.")
    keys = [tag for tag in root.children if tag.name == "key"]
    directed = graph.attributes.get("edgedefault") == "directed"
    nodes, links = _elements(graph, "node", keys), _elements(graph, "edge", keys)
    return draft_of(nodes, links, directed, options.unit_gbps, report)


def _elements(graph: Tag, kind: str, keys: list[Tag]) -> Iterator[Element]:
    keys = [key for key in keys if key.attributes.get("for", "all") in (kind, "all") and "id" in key.attributes]
    names = {key.attributes["id"]: key.attributes.get("attr.name", key.attributes["id"]) for key in keys}
    defaults = {names[key.attributes["id"]]: value for key in keys if (value := key.text_of("default"))}
    if len(defaults) > _MAX_DEFAULTS:
        raise InputError(f"more than the limit of {_MAX_DEFAULTS} keys have a default. Remove some.")
    for tag in graph.all(kind):
        values = dict(defaults)
        for data in tag.children:
            if data.name == "data" and (key := data.attributes.get("key")):
                values[names.get(key, key)] = data.text
                if drawn_label := data.text_of("NodeLabel"):
                    values.setdefault("label", drawn_label)
        yield Element(tag.where, values | tag.attributes)
