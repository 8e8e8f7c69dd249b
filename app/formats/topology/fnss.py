"""The XML in which FNSS, the Fast Network Simulation Setup, writes a topology."""

from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft
from app.formats.topology.elements import Element
from app.formats.topology.markup import Tag, parse_xml
from app.formats.topology.options import ImportOptions


def read_fnss(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a topology in FNSS's XML."""
    root = parse_xml(text)
    whole = _element(root, directed=root.attributes.get("linkdefault") == "directed")
    nodes = (_node(tag, str(whole.attributes.get("type")).startswith("waxman")) for tag in root.own("node"))
    links = (_element(tag, source=tag.text_of("from"), target=tag.text_of("to")) for tag in root.own("link"))
    return draft_of(whole, nodes, links, options, report)


def _node(tag: Tag, is_random: bool) -> Element:
    """A node's attributes. In FNSS's random topologies, latitude and longitude are a plane's axes, and are dropped."""
    values = dict(_element(tag, id=tag.attributes.get("id")).attributes)
    if values.keys() >= {"latitude", "longitude"} and is_random:
        del values["longitude"], values["latitude"]
    return Element(tag.where, values)


def _element(tag: Tag, **structure: object) -> Element:
    return Element(tag.where, {own.attributes.get("name", ""): own.text for own in tag.own("property")} | structure)
