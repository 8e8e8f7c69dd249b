"""A snapshot's nodes and links as a network stores them, so that a report touches only those that it names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, Self

from pydantic_core import from_json, to_json

from app.store.connection import pack, unpack
from app.store.paged_list import Entry, PagedList

Ends = tuple[str, str]


class RiskMembers(NamedTuple):
    """The nodes and links that share a risk."""

    nodes: list[str]
    links: list[Ends]


class Topology:
    """A snapshot's nodes and links, stored as two paged lists and two further documents.

    The document `head` has the nodes that are down, which every report needs. The document `facts` has what few reports
    need: the members of shared risks, the waypoints, and the nodes that only links name.
    """

    def __init__(self, documents: Mapping[str, bytes], nodes: PagedList, links: PagedList) -> None:
        self._documents, self._nodes, self._links = documents, nodes, links
        self._lists_nodes, down = from_json(unpack(documents["head"]))
        self.down_nodes: set[str] = set(down)
        self.replaces_all = False
        """Whether this was made from a whole snapshot, and so replaces all that its network has stored."""

    @classmethod
    def read(cls, documents: Mapping[str, bytes]) -> Self:
        return cls(documents, PagedList("nodes", documents), PagedList("links", documents))

    @classmethod
    def of(cls, nodes: list[Entry] | None, links: list[Entry]) -> Self:
        """Build a topology from a snapshot's lists. `nodes` is None if the snapshot has no such list."""
        lists_nodes, nodes = nodes is not None, nodes or []
        ids, ends = [node["id"] for node in nodes], [(link["source"], link["target"]) for link in links]
        risks: dict[str, RiskMembers] = defaultdict(lambda: RiskMembers([], []))
        for node in nodes:
            for risk in node.get("risks", ()):
                risks[risk].nodes.append(node["id"])
        for link, pair in zip(links, ends, strict=True):
            for risk in link.get("risks", ()):
                risks[risk].links.append(pair)
        waypoints = {node["id"] for node in nodes if node.get("waypoint")}
        facts = {
            "risks": risks,
            "unlisted": sorted({name for pair in ends for name in pair}.difference(ids)),
            "waypoints": sorted(waypoints),
            "links_at_waypoints": [pair for pair in ends if not waypoints.isdisjoint(pair)],
        }
        head = lists_nodes, [node["id"] for node in nodes if not node.get("up", True)]
        documents = {"head": pack(to_json(head)), "facts": pack(to_json(facts))}
        topology = cls(documents, PagedList.of("nodes", ids, nodes), PagedList.of("links", ends, links))
        topology.replaces_all = True
        return topology

    def new_documents(self) -> dict[str, bytes]:
        """Return the documents that have changed, and so must be stored."""
        documents = dict(self._documents) if self.replaces_all else {}
        if nodes := self._nodes.new_documents():
            documents["head"] = pack(to_json((self._lists_nodes, sorted(self.down_nodes))))
        return documents | nodes | self._links.new_documents()

    def to_fields(self) -> bytes:
        """`nodes` and `links`, as they stand between the braces of a snapshot's JSON."""
        nodes = b'"nodes":%s,' % self._nodes.to_json() if self._lists_nodes else b""
        return b'%s"links":%s' % (nodes, self._links.to_json())

    def json_size(self) -> int:
        """Return the size of the two lists as JSON, in bytes."""
        return self._nodes.size + self._links.size

    def node(self, name: str) -> Entry:
        """Return a node's entry. A node that is not listed has its id alone."""
        return self._nodes.find(name) or {"id": name}

    def has_node(self, name: str) -> bool:
        """Whether the node is listed, or a link names it."""
        return self._nodes.find(name) is not None or name in self._unlisted

    def links_between(self, first: str, second: str) -> Iterator[Entry]:
        """Yield the links between two nodes, in either direction."""
        return filter(None, map(self._links.find, [(first, second), (second, first)]))

    def has_link(self, source: str, target: str) -> bool:
        """Whether a link carries traffic from `source` to `target`."""
        return any(link["source"] == source or not link.get("directed") for link in self.links_between(source, target))

    def waypoints(self) -> RiskMembers:
        """The waypoints, and the links that end at them."""
        return _members(self._facts["waypoints"], self._facts["links_at_waypoints"])

    def members(self, risk: str) -> RiskMembers | None:
        """Return the nodes and links of a shared risk, or None if nothing names it."""
        found = self._facts["risks"].get(risk)
        return _members(*found) if found else None

    def put_node(self, node: Entry) -> None:
        """Replace or list a node. Its `risks` and `waypoint` must stay as they are, since the facts are kept."""
        self._nodes.put(node["id"], node)
        self._lists_nodes = True
        if node.get("up", True):
            self.down_nodes.discard(node["id"])
        else:
            self.down_nodes.add(node["id"])

    def put_link(self, link: Entry) -> None:
        """Replace the link with these ends. Its `risks` must stay as they are."""
        self._links.put((link["source"], link["target"]), link)

    @cached_property
    def _facts(self) -> Entry:
        facts: Entry = from_json(unpack(self._documents["facts"]))
        return facts

    @cached_property
    def _unlisted(self) -> set[str]:
        return set(self._facts["unlisted"])


def _members(nodes: list[str], links: list[list[str]]) -> RiskMembers:
    return RiskMembers(nodes, [(source, target) for source, target in links])
