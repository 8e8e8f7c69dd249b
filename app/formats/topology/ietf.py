"""A controller's topology in the YANG model of RFC 8345, as JSON or XML. Each of its links is one direction."""

import re
from collections.abc import Iterator
from typing import Any

from app.formats.documents import parse_json
from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft, counted, some
from app.formats.topology.elements import Element, flattened
from app.formats.topology.markup import Tag, parse_xml
from app.formats.topology.options import ImportOptions
from solver.model.errors import InputError

_STRUCTURE = {"source.source-node": "source", "destination.dest-node": "target", "link-id": "id"}
# The figures are known by the end of their paths, since the drafts that controllers follow nest them in other ways.
_FIGURES = {
    # RFC 8795, with the units of RFC 8776, which are also those of the routing protocols.
    "max-link-bandwidth.te-bandwidth.generic": "bandwidth (byte/s)",
    "max-link-bandwidth": "bandwidth (byte/s)",
    "te-delay-metric": "delay (us)",
    # RFC 8944, and the draft for Ethernet's traffic engineering.
    "l2-link-attributes.rate": "bandwidth (kb/s)",
    "l2-link-attributes.delay": "delay (us)",
    "max-link-bandwidth.te-bandwidth.eth-bandwidth": "bandwidth (kb/s)",
}
_SRLGS = "te-srlgs"
_STATES = ("oper-status", "admin-status")
_DOWN = ("down", "maintenance")
_HEXADECIMAL = re.compile(r"0x[\da-f]{1,16}(?:\.[\da-f]{0,16})?(?:p\+?\d{1,2})?", re.IGNORECASE)

Container = dict[str, Any]


def read_ietf(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read an RFC 8345 topology. Of several networks in the file, the one with the most bandwidths is read."""
    is_xml = text.lstrip().startswith("<")
    document = _from_xml(parse_xml(text)) if is_xml else _unqualified(parse_json(text))
    networks = list(_networks(document))
    if not networks:
        raise InputError('found no network with a "node" or a "link", so this is not RFC 8345. Check the file.')
    templates = {
        str(own.get("name")): ";".join(map(str, _srlgs(own)))
        for own in _within(document, "link-template")
        if isinstance(own, dict)
    }
    links = [list(_links(network, templates)) for network in networks]
    best = max(range(len(networks)), key=lambda index: (sum(map(_has_bandwidth, links[index])), len(links[index])))
    if len(networks) > 1:
        names = [str(network.get("network-id", network.get("topology-id"))) for network in networks]
        chosen = some([names.pop(best)])
        report(f"warning: read the network {chosen}, and left out {some(names)}. For another, export it alone.")
    whole = [link for link in links[best] if link.attributes.keys() >= {"source", "target"}]
    if open_ended := len(links[best]) - len(whole):
        report(f"Left out {counted(open_ended, 'link')} with only one end in this network.")
    draft = draft_of(Element("the network", {"directed": True}), _nodes(networks[best]), whole, options, report)
    listed = len(draft.nodes)
    draft.add_ends_as_nodes()
    if 0 < listed < len(draft.nodes):
        report(f"warning: links end at {some(list(draft.nodes)[listed:])}, which the network's nodes do not include.")
    return draft


def _networks(value: object) -> Iterator[Container]:
    """Each network in a document, however RESTCONF or NETCONF has wrapped it."""
    if isinstance(value, dict) and value.keys() & {"node", "link"}:
        yield value
    elif isinstance(value, dict | list):
        for member in value.values() if isinstance(value, dict) else value:
            yield from _networks(member)


def _nodes(network: Container) -> Iterator[Element]:
    for where, _, leaves in _entries(network, "node"):
        places = {name.rpartition(".")[2]: value for name, value in leaves.items() if ".geolocation." in name}
        name = next((value for name, value in leaves.items() if name.endswith("node-attributes.name")), None)
        yield Element(where, places | {"id": leaves.get("node-id"), "name": name, "up": _is_up(leaves)})


def _links(network: Container, templates: dict[str, str]) -> Iterator[Element]:
    """A network's links. Each has the SRLGs that any of its information sources or templates gives it."""
    for where, entry, leaves in _entries(network, "link"):
        names = dict.fromkeys(map(str, _within(entry, "te-link-template")))
        inherited = [templates[name] for name in names if name in templates]
        values: Container = {"up": _is_up(leaves), _SRLGS: [*_srlgs(entry), *inherited]}
        for path, value in leaves.items():
            if figure := next((name for end, name in _FIGURES.items() if f".{path}".endswith(f".{end}")), None):
                is_hexadecimal = isinstance(value, str) and _HEXADECIMAL.fullmatch(value)
                values.setdefault(figure, float.fromhex(value) if is_hexadecimal else value)
            elif not path.endswith((*_STATES, "-tp", _SRLGS, "te-link-template")) and "te-nsrlgs" not in path:
                values[_STRUCTURE.get(path, path)] = value
        yield Element(where, values)


def _entries(network: Container, name: str) -> Iterator[tuple[str, Container, Container]]:
    entries = network.get(name, [])
    for index, entry in enumerate(entries if isinstance(entries, list) else [entries]):
        if not isinstance(entry, dict):
            raise InputError(f'{name}[{index}]: should hold a "{name}-id". Correct it.')
        own = {key: value for key, value in entry.items() if key != "termination-point"}
        yield f"{name}[{index}]", own, dict(flattened(own))


def _srlgs(entry: Container) -> list[object]:
    return [value for group in _within(entry, _SRLGS) for value in _within(group, "value")]


def _within(value: object, name: str) -> Iterator[object]:
    """Every member of this name, at any depth, and each entry if it is a list."""
    if isinstance(value, list):
        for entry in value:
            yield from _within(entry, name)
    elif isinstance(value, dict):
        for key, member in value.items():
            if key == name:
                yield from member if isinstance(member, list) else [member]
            else:
                yield from _within(member, name)


def _is_up(leaves: Container) -> bool:
    return not any(path.endswith(_STATES) and value in _DOWN for path, value in leaves.items())


def _has_bandwidth(link: Element) -> bool:
    return any(name.startswith("bandwidth") for name in link.attributes)


def _unqualified(value: object) -> object:
    """A JSON value without the name of the YANG module that stands before each member's."""
    if isinstance(value, dict):
        return {name.rpartition(":")[2]: _unqualified(member) for name, member in value.items()}
    return list(map(_unqualified, value)) if isinstance(value, list) else value


def _from_xml(tag: Tag) -> object:
    members: dict[str, list[object]] = {}
    for child in tag.children:
        members.setdefault(child.name, []).append(_from_xml(child))
    return {name: own if len(own) > 1 else own[0] for name, own in members.items()} or tag.text
