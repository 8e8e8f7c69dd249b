"""A stored snapshot, read and changed entry by entry. Parsing all of a large one would take seconds."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

from pydantic_core import from_json, to_json

from solver.model.snapshot import Snapshot

Entry = dict[str, Any]
Ends = tuple[str, str]

# The text is what `Snapshot.to_json` wrote: no spaces, nodes and links first, and each entry's key before its other
# fields. A quote within a name is escaped, so no name can be mistaken for one of these patterns.
_NAME = r'"[^"\\]*(?:\\.[^"\\]*)*"'
_NODE = re.compile(rf'{{"id":{_NAME}')
_LINK = re.compile(rf'{{"source":{_NAME},"target":{_NAME}')
_END = re.compile(rf'"(?:source|target)":({_NAME})')
_NODES, _LINKS, _REST = '"nodes":[', '"links":[', '"traffic_types":['
_RISKS = '"risks":['
_DECODER = json.JSONDecoder()
_SEARCHES_AN_INDEX = 60
"""An index of a list takes about as long to make as this many searches of its text."""


class _List:
    """The text between a list's brackets."""

    def __init__(self, text: str, pattern: re.Pattern[str], *key_fields: str) -> None:
        self.text, self._pattern, self._key_fields = text, pattern, key_fields
        self._starts: dict[str, int] = {}
        self._indexed = False

    def find(self, *key: str) -> Entry | None:
        start = self._start(key)
        return None if start < 0 else _DECODER.raw_decode(self.text, start)[0]

    def having(self, text: str) -> Iterator[Entry]:
        """The entries in which this stands."""
        opening = f'{{"{self._key_fields[0]}":'
        for match in re.finditer(re.escape(text), self.text):
            yield _DECODER.raw_decode(self.text, self.text.rfind(opening, 0, match.start()))[0]

    def with_entries(self, entries: Iterable[Entry]) -> str:
        """The text with each entry in the place of the one with its key, or else at the end."""
        replaced, added = {}, []
        for entry in entries:
            if (start := self._start([entry[field] for field in self._key_fields])) < 0:
                added.append(_json(entry))
            else:
                replaced[start] = _json(entry)
        parts, end = list[str](), 0
        for start in sorted(replaced):
            parts += self.text[end:start], replaced[start]
            end = _DECODER.raw_decode(self.text, start)[1]
        return ",".join(filter(None, ["".join([*parts, self.text[end:]]), *added]))

    def _start(self, key: Iterable[str]) -> int:
        """Negative if there is no such entry."""
        opening = _json(dict(zip(self._key_fields, key, strict=True)))[:-1]
        if not self._indexed and opening not in self._starts:
            if len(self._starts) < _SEARCHES_AN_INDEX:
                self._starts[opening] = self.text.find(opening)
            else:
                self._starts = {match[0]: match.start() for match in self._pattern.finditer(self.text)}
                self._indexed = True
        return self._starts.get(opening, -1)


class SnapshotText:
    """Nodes and links stay as text. Entries that are put in go on top of it."""

    def __init__(self, text: str) -> None:
        links, rest = text.index(_LINKS), text.index(_REST)
        self._lists_nodes = text.startswith(_NODES, 1)
        self._nodes = _List(text[1 + len(_NODES) : links - 2] if self._lists_nodes else "", _NODE, "id")
        self._links = _List(text[links + len(_LINKS) : rest - 2], _LINK, "source", "target")
        self._rest: Entry = from_json("{" + text[rest:])
        self._new_nodes: dict[str, Entry] = {}
        self._new_links: dict[Ends, Entry] = {}
        self.ingresses: dict[str, Entry] = {ingress["node"]: ingress for ingress in self._rest["ingresses"]}

    def has_nodes(self, names: Iterable[str]) -> bool:
        """Whether each is listed, or named by a link."""
        unlisted = {_json(name) for name in names if name not in self.ingresses and not self._node(name)}
        return not unlisted or not unlisted.difference(_END.findall(self._links.text))

    def has_link(self, source: str, target: str) -> bool:
        """Whether one carries traffic this way."""
        return any(link["source"] == source or not link.get("directed") for link in self._between(source, target))

    @cached_property
    def members(self) -> dict[str, tuple[list[str], list[Ends]]]:
        """The nodes and links that name each shared risk in the text, whatever entries have been put in since."""
        members: dict[str, tuple[list[str], list[Ends]]] = defaultdict(lambda: ([], []))
        for node in self._nodes.having(_RISKS):
            for risk in node["risks"]:
                members[risk][0].append(node["id"])
        for link in self._links.having(_RISKS):
            for risk in link["risks"]:
                members[risk][1].append((link["source"], link["target"]))
        return dict(members)

    def down_nodes(self) -> set[str]:
        nodes = {node["id"]: node for node in self._nodes.having('"up":false')} | self._new_nodes
        return {name for name, node in nodes.items() if not node.get("up", True)}

    def waypoints(self) -> set[str]:
        return {node["id"] for node in self._nodes.having('"waypoint":true')}

    def ends_of_links_at(self, nodes: Collection[str]) -> list[Ends]:
        links = (json.loads(match[0] + "}") for match in _LINK.finditer(self._links.text if nodes else ""))
        return [
            (link["source"], link["target"]) for link in links if link["source"] in nodes or link["target"] in nodes
        ]

    def excerpt(self, nodes: Iterable[str], links: Iterable[Ends], ingresses: Iterable[str]) -> Snapshot:
        """A snapshot with those of these that exist, the nodes that they refer to, and every setting."""
        entering = {name: self.ingresses[name] for name in ingresses if name in self.ingresses}
        pins = [pin for pin in self._rest.get("pins", ()) if pin["ingress"] in entering]
        names = {*nodes, *entering, *(name for pin in pins for name in pin["nodes"])}
        names.update(name for kind in self._rest["traffic_types"] for name in kind.get("hosts", ()))
        between = {(link["source"], link["target"]): link for ends in links for link in self._between(*ends)}
        lists = {
            "nodes": [self._node(name) or {"id": name} for name in names],
            "links": list(between.values()),
            "ingresses": list(entering.values()),
            "pins": pins,
        }
        return Snapshot.model_validate(self._rest | lists)

    def take(self, excerpt: Snapshot, nodes: Iterable[str]) -> None:
        """Put in a changed excerpt's links, ingresses and time, and these of its nodes."""
        listed = {node.id: node for node in excerpt.nodes}
        self._new_nodes |= {name: listed[name].to_dict() for name in nodes}
        self._new_links |= {(link.source, link.target): link.to_dict() for link in excerpt.links}
        self.ingresses |= {ingress.node: ingress.to_dict() for ingress in excerpt.ingresses}
        self._rest |= excerpt.model_dump(mode="json", include={"observed_at"})

    def to_json(self) -> str:
        nodes = self._nodes.with_entries(self._new_nodes.values())
        links = self._links.with_entries(self._new_links.values())
        rest = _json(self._rest | {"ingresses": list(self.ingresses.values())})
        return "".join(["{", f"{_NODES}{nodes}]," if nodes or self._lists_nodes else "", _LINKS, links, "],", rest[1:]])

    def _node(self, name: str) -> Entry | None:
        return self._new_nodes.get(name) or self._nodes.find(name)

    def _between(self, first: str, second: str) -> Iterator[Entry]:
        for ends in (first, second), (second, first):
            if link := self._new_links.get(ends) or self._links.find(*ends):
                yield link


def _json(value: object) -> str:
    return to_json(value).decode()
