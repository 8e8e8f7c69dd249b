"""Reads the links, nodes or ingresses that one cell of a price list names."""

import re
from collections.abc import Iterator

from app.formats.table import read_id
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH, NO_TRAFFIC_GBPS
from solver.model.horizon import Kind, capacities
from solver.model.snapshot import Snapshot

Place = tuple[str, ...]
"""The two ends of a link, or the one id of a node or an ingress."""

_BETWEEN_PLACES = re.compile(r"[,;|\n]")
_BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_JOINT = r"<->|<=>|<>|->|=>|--|[-–—>→↔/:]"
_BETWEEN_ENDS = tuple(map(re.compile, (rf" (?:{_JOINT}|to) ", r"<->|<=>|<>|->|=>|--|[–—>→↔]", r"[-/:,]", " ")))
"""What may stand between a link's ends, the plainest first. In `dc-north - hub` it is the hyphen between spaces."""
_QUOTES = " \t\"'"
_LONGEST_LINK = 2 * MAX_ID_LENGTH + 10


class Places:
    """Reads the names of places.

    Given a snapshot, it checks each name, and uses the ids to tell where a cell splits.
    """

    def __init__(self, snapshot: Snapshot | None) -> None:
        self._assets = None if snapshot is None else capacities(snapshot)
        self._known: dict[Kind, dict[Place, None]] = {"link": {}, "node": {}, "ingress": {}}
        for kind, names in self._assets or ():
            self._known[kind][names] = None
        self._nodes = None if snapshot is None else dict.fromkeys(sorted(snapshot.node_ids()))

    def has(self, kind: Kind, name: str) -> bool:
        return (name,) in self._known[kind]

    def in_service(self, kind: Kind) -> list[Place] | None:
        """The links that are laid, the nodes that have an edge cloud, or all ingresses. None with no snapshot."""
        if self._assets is None:
            return None
        return [
            asset.names
            for asset, gbps in self._assets.items()
            if asset.kind == kind and (kind == "ingress" or max(gbps, default=0.0) > NO_TRAFFIC_GBPS)
        ]

    def read(self, kind: Kind, text: str) -> list[Place]:
        """The places between commas, semicolons, bars or line breaks, or in a list as JSON writes it."""
        if whole := self._find(kind, text):
            return [whole]
        is_list = text.startswith(("[", "(")) and text.endswith(("]", ")"))
        if is_list and kind == "link" and not _BRACKETED.sub("", text).strip("[](),; \n"):
            parts = _BRACKETED.findall(text)
        else:
            parts = _BETWEEN_PLACES.split(text[1:-1] if is_list else text)
        places = [place for part in parts if (name := part.strip(_QUOTES)) for place in self._read_part(kind, name)]
        if not places:
            raise InputError(f"{quote(text)} names no {kind}. Name one, or write all.")
        return places

    def node(self, text: str) -> str:
        return read_id(text, "node", self._nodes)

    def link(self, source: str, target: str) -> Place:
        """The link between two nodes, with its ends in the snapshot's order, or `InputError`."""
        if found := self._between(source, target):
            return found
        if self._assets is None:
            return source, target
        raise InputError(
            f"there is no link between {quote(source)} and {quote(target)}. "
            "A link that is not laid yet must stand in the snapshot with a bandwidth of 0."
        )

    def _read_part(self, kind: Kind, text: str) -> list[Place]:
        if found := self._find(kind, text):
            return [found]
        words = [self._find(kind, word) for word in text.split()]
        if words and all(words):
            return list(filter(None, words))
        if kind == "link":
            return [self.link(*map(self.node, self._ends(text)))]
        if kind == "node" and text in (self._nodes or ()):
            raise InputError(f"{quote(text)} is a waypoint, which can have no edge cloud. Name a real site.")
        return [(read_id(text, kind, None if self._assets is None else [name for (name,) in self._known[kind]]),)]

    def _find(self, kind: Kind, text: str) -> Place | None:
        """The one place of the snapshot that the whole text names."""
        if kind != "link":
            return (text,) if self.has(kind, text) else None
        for splits in _splits(text):
            links = list(dict.fromkeys(filter(None, (self._between(*ends) for ends in splits))))
            if len(links) > 1:
                first, second = (quote(" - ".join(link)) for link in links[:2])
                raise InputError(f"{quote(text)} could be {first} or {second}. Write the one that you mean.")
            if links:
                return links[0]
        return None

    def _between(self, source: str, target: str) -> Place | None:
        return next((ends for ends in ((source, target), (target, source)) if ends in self._known["link"]), None)

    def _ends(self, text: str) -> tuple[str, str]:
        """The two ends of a link that no snapshot confirms. A split at a known node gives the most helpful error."""
        splits = next(filter(None, _splits(text)), [])
        known = [sum(end in (self._nodes or ()) for end in ends) for ends in splits]
        if not known or known.count(max(known)) > 1 or text in (self._nodes or ()):
            raise InputError(f'{quote(text)} does not show the two ends of a link. Write them as in "a - b".')
        return splits[known.index(max(known))]


def _splits(text: str) -> Iterator[list[tuple[str, str]]]:
    """For each way to join two ends, the pairs that the text could be."""
    for joint in _BETWEEN_ENDS if len(text) <= _LONGEST_LINK else ():
        pairs = ((text[: at.start()].strip(_QUOTES), text[at.end() :].strip(_QUOTES)) for at in joint.finditer(text))
        yield [pair for pair in pairs if all(pair)]
