"""GEXF, which is Gephi's own format."""

from collections.abc import Iterator

from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft
from app.formats.topology.elements import Element
from app.formats.topology.markup import Declared, Tag, comments, parse_xml
from app.formats.topology.options import ImportOptions
from solver.model.errors import InputError


def read_gexf(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a graph in GEXF."""
    root = parse_xml(text)
    graph = root.first("graph")
    if graph is None:
        raise InputError(f"{root.where}: this XML has no <graph>, so it is not GEXF. Check the file.")
    prose = "\n".join([comments(text), *(meta.text_of("description") for meta in root.own("meta"))])
    whole = Element(graph.where, {"directed": graph.attributes.get("defaultedgetype") == "directed", "desc": prose})
    return draft_of(whole, _elements(graph, "node"), _elements(graph, "edge"), options, report)


def _elements(graph: Tag, kind: str) -> Iterator[Element]:
    groups = (group for group in graph.own("attributes") if group.attributes.get("class") == kind)
    declared = Declared.of([tag for group in groups for tag in group.own("attribute")], "title")
    for tag in graph.all(kind):
        given = (value.attributes for group in tag.own("attvalues") for value in group.children)
        values = {declared.name(own.get("for", own.get("id", ""))): own.get("value") for own in given}
        yield Element(tag.where, {**declared.defaults, **values, **tag.attributes})
