"""A snapshot's nodes and links as JSON lines, so that a few can be read or replaced without parsing the rest."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

from pydantic_core import from_json, to_json

Entry = dict[str, Any]
"""A node, link or ingress as JSON data."""
Ends = tuple[str, str]


class Members(NamedTuple):
    """The nodes and links that share a risk."""

    nodes: list[str]
    links: list[Ends]


class Topology:
    """The first line indexes the nodes, and the second the links. Then each node has a line, and then each link."""

    def __init__(self, text: bytes) -> None:
        node_index, self._link_index, *lines = text.split(b"\n")
        self._index: Entry = from_json(node_index)
        ids = self._index["ids"]
        self._nodes: dict[str, bytes] = dict(zip(ids, lines[: len(ids)], strict=True))
        self._links = lines[len(ids) :]
        self.down_nodes: set[str] = set(self._index["down"])
        self.waypoints: set[str] = set(self._index["waypoints"])
        self.is_new = False
        """Whether it is other than the text that it was read from, and so has yet to be stored."""

    @classmethod
    def of(cls, nodes: list[Entry] | None, links: list[Entry]) -> Self:
        """`nodes` is None for a snapshot that has no such list."""
        risks: dict[str, Members] = defaultdict(lambda: Members([], []))
        for node in nodes or ():
            for risk in node.get("risks", ()):
                risks[risk].nodes.append(node["id"])
        for link in links:
            for risk in link.get("risks", ()):
                risks[risk].links.append((link["source"], link["target"]))
        node_index = {
            "listed": nodes is not None,
            "ids": [node["id"] for node in nodes or ()],
            "down": [node["id"] for node in nodes or () if not node.get("up", True)],
            "waypoints": [node["id"] for node in nodes or () if node.get("waypoint")],
        }
        link_index = {
            "sources": [link["source"] for link in links],
            "targets": [link["target"] for link in links],
            "risks": risks,
        }
        topology = cls(b"\n".join(map(to_json, [node_index, link_index, *(nodes or ()), *links])))
        topology.is_new = True
        return topology

    def to_lines(self) -> bytes:
        """What the constructor reads."""
        node_index = self._index | {"ids": list(self._nodes), "down": sorted(self.down_nodes)}
        return b"\n".join([to_json(node_index), self._link_index, *self._nodes.values(), *self._links])

    def to_fields(self) -> bytes:
        """`nodes` and `links`, as they stand between the braces of a snapshot's JSON."""
        nodes = b'"nodes":[%s],' % b",".join(self._nodes.values()) if self._nodes or self._index["listed"] else b""
        return b'%s"links":[%s]' % (nodes, b",".join(self._links))

    def node(self, name: str) -> Entry:
        """A node that is not listed has its id alone."""
        return from_json(self._nodes[name]) if name in self._nodes else {"id": name}

    def has_node(self, name: str) -> bool:
        """Whether it is listed, or a link names it."""
        return name in self._nodes or name in self._linked_nodes

    def links_between(self, first: str, second: str) -> Iterator[Entry]:
        """In either direction."""
        for ends in (first, second), (second, first):
            if (position := self._positions.get(ends)) is not None:
                yield from_json(self._links[position])

    def has_link(self, source: str, target: str) -> bool:
        """Whether one carries traffic this way."""
        return any(link["source"] == source or not link.get("directed") for link in self.links_between(source, target))

    def ends_of_links_at(self, nodes: Collection[str]) -> list[Ends]:
        return [ends for ends in self._positions if ends[0] in nodes or ends[1] in nodes] if nodes else []

    def members(self, risk: str) -> Members | None:
        """None if nothing names this risk."""
        if (found := self._about_links["risks"].get(risk)) is None:
            return None
        return Members(found[0], [(source, target) for source, target in found[1]])

    def put_node(self, node: Entry) -> None:
        """Replace or list a node. Its `risks` and `waypoint` must stay as they are, since the index is kept."""
        name, line = node["id"], to_json(node)
        self.is_new |= self._nodes.get(name) != line
        self._nodes[name] = line
        if node.get("up", True):
            self.down_nodes.discard(name)
        else:
            self.down_nodes.add(name)

    def put_link(self, link: Entry) -> None:
        """Replace the link with these ends. Its `risks` must stay as they are."""
        position, line = self._positions[link["source"], link["target"]], to_json(link)
        self.is_new |= self._links[position] != line
        self._links[position] = line

    @cached_property
    def _about_links(self) -> Entry:
        """It is parsed on first use, which a report of rates within the plan's reserves never comes to."""
        index: Entry = from_json(self._link_index)
        return index

    @cached_property
    def _positions(self) -> dict[Ends, int]:
        ends = zip(self._about_links["sources"], self._about_links["targets"], strict=True)
        return dict(zip(ends, range(len(self._links)), strict=True))

    @cached_property
    def _linked_nodes(self) -> set[str]:
        return {*self._about_links["sources"], *self._about_links["targets"]}
