"""A network as a reader found it, before repeated names, parallel links and missing figures are dealt with."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from app.formats.text import Report
from app.formats.topology.costs import CostReader
from app.formats.topology.tally import TOO_MANY_NODES, SizeTally
from solver.model.errors import InputError, quote
from solver.model.snapshot import MAX_NODES

Position = tuple[float, float]
"""Latitude and longitude, in degrees."""
Risks = tuple[str, ...]
"""The ids of a node's or link's shared risks, sorted and each once."""
Role = Literal["cell", "hub", "dc", "cloud"]
"""A site's tier in an operator's network. A dc is a data centre in its core."""

EARTH_RADIUS_KM = 6371.0
LONGEST_NAME = 256
_NAMES_SHOWN = 3
_TITLES_SHOWN = 40


@dataclass(slots=True)
class DraftNode:
    """A node. `where` is its place in the file, for messages."""

    where: str
    key: str
    """The id by which the file's links name this node."""
    label: str | None = None
    position: Position | None = None
    settings: dict[str, object] = field(default_factory=dict)
    """The fields of a snapshot's node that the file gives, such as `unit_cost`."""
    risks: Risks = ()


@dataclass(slots=True)
class DraftLink:
    """A link as the file lists it. `where` is its place in the file, for messages."""

    where: str
    source: str
    target: str
    bandwidth_gbps: float | None = None
    delay_ms: float | None = None
    length_km: float | None = None
    directed: bool | None = None
    """None if the file does not say."""
    up: bool = True
    unit_cost: float | None = None
    risks: Risks = ()
    name: str = ""
    """The file's name for this link, which tells it from a parallel one."""
    adjacency_sids: tuple[int | None, int | None] = (None, None)
    """The labels with which its source and its target send on it."""


@dataclass
class TopologyDraft:
    """The nodes, links and demands that a reader has found in a file. The limits on size are checked as it grows."""

    nodes: dict[str, DraftNode] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    demands_gbps: dict[str, float] = field(default_factory=dict)
    """The traffic that starts at each node."""
    assumes_km: bool = False
    """Whether lengths were taken as km for want of a unit."""
    length_notes: list[str] = field(default_factory=list)
    """What was assumed of the lengths' unit. The user is told only if a delay is derived from a length."""
    demand_notes: list[str] = field(default_factory=list)
    """What was assumed of the demands' unit. The user is told only if the demands become the snapshot's traffic."""
    costs: CostReader = field(default_factory=CostReader)
    """The reader of the file's prices, which remembers their currency and period."""
    _tally: SizeTally = field(default_factory=SizeTally, init=False)

    def add_node(self, node: DraftNode) -> None:
        if node.key in self.nodes:
            first = self.nodes[node.key].where
            raise InputError(f"{node.where}: the node id {quote(node.key)} is also used at {first}. Rename one.")
        if len(self.nodes) >= MAX_NODES:
            raise InputError(f"{node.where}: {TOO_MANY_NODES}")
        self.nodes[node.key] = node

    def add_link(self, link: DraftLink) -> None:
        if refusal := self._tally.add_link(link.source, link.target):
            raise InputError(f"{link.where}: {refusal}")
        self.links.append(link)

    def add_demand(self, where: str, source: str, rate_gbps: float) -> None:
        if source not in self.nodes:
            raise InputError(f"{where}: a demand starts at {quote(source)}, which is not a node. Correct it.")
        self.demands_gbps[source] = self.demands_gbps.get(source, 0.0) + rate_gbps

    def add_ends_as_nodes(self) -> None:
        """Add each end of a link that is not a node yet, for a file that lists only links."""
        for link in self.links:
            for key in link.source, link.target:
                if key not in self.nodes:
                    self.add_node(DraftNode(link.where, key))

    def place(self, unlabelled: Mapping[str, Position], report: Report, declared: bool | None = None) -> None:
        """Give nodes their x and y as longitude and latitude, unless the positions are those of a drawing.

        `declared` is whether the file says that they are degrees, or None if it does not say.
        """
        if unlabelled and are_degrees(unlabelled.values(), declared):
            report("Read the nodes' positions as longitude and latitude.")
            for key, position in unlabelled.items():
                self.nodes[key].position = position
        elif unlabelled:
            report("Left out the nodes' positions: they are a drawing's, not longitude and latitude.")

    def drop_groups(self, keys: Iterable[str], report: Report) -> None:
        """Remove these nodes, which are boxes that a drawing tool put around others, unless a link ends at one."""
        linked = {key for link in self.links for key in (link.source, link.target)}
        if boxes := [self.nodes.pop(key) for key in keys if key not in linked]:
            names = some(box.label or box.key for box in boxes)
            report(f"Left out {counted(len(boxes), 'group')}, but not the nodes within: {names}.")


def are_degrees(positions: Collection[Position], declared: bool | None) -> bool:
    """Whether unlabelled pairs are places on Earth, rather than a drawing's pixels or a layout's unit square.

    Unless they are `declared` to be degrees, they are a drawing's if all are whole numbers or all lie within ±1.
    """
    if not all(abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in positions):
        return False
    values = [abs(value) for position in positions for value in position]
    return max(values) > 1 and any(value % 1 for value in values) if declared is None else declared


def report_lookalikes(names: Iterable[str], what: str, report: Report, ignoring: str = " ") -> None:
    """Warn of names that differ only in case, accents, a final stop or the characters in `ignoring`.

    Such names are kept apart, but they are often one name, mistyped.
    """
    groups: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        letters = unicodedata.normalize("NFKD", name).casefold().rstrip(".,;:")
        plain = (letter for letter in letters if not unicodedata.combining(letter) and letter not in ignoring)
        groups["".join(plain)].append(name)
    for group in islice((group for group in groups.values() if len(group) > 1), _NAMES_SHOWN):
        report(f"warning: {some(group)} are different {what}. If they are one, spell it one way.")


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 link" or "2 ingresses"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def some(names: Iterable[str]) -> str:
    """The first few names, quoted, for a message. A longer list ends in "and more"."""
    first = list(islice(names, _NAMES_SHOWN + 1))
    return ", ".join(map(quote, first[:_NAMES_SHOWN])) + (" and more" if len(first) > _NAMES_SHOWN else "")


def all_titles(titles: Collection[str]) -> str:
    """The titles of columns or attributes, quoted, for a message. Only a very long list is cut short."""
    more = len(titles) - _TITLES_SHOWN
    return ", ".join(map(quote, islice(titles, _TITLES_SHOWN))) + (f" and {more:,} more" if more > 0 else "")
