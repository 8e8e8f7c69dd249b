"""A network as a reader found it, with its repeated names, parallel links and gaps."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from app.formats.text import Report
from app.formats.topology.costs import CostReader
from app.formats.topology.tally import TOO_MANY_NODES, Tally
from solver.model.errors import InputError, quote
from solver.model.snapshot import MAX_NODES

Position = tuple[float, float]
"""Latitude and longitude, in degrees."""
Risks = tuple[str, ...]
"""Their ids, in order and each once."""
Role = Literal["cell", "hub", "dc", "cloud"]
"""A site's tier in an operator's network. A dc is a data centre in its core."""

EARTH_RADIUS_KM = 6371.0
LONGEST_NAME = 256
_NAMES_SHOWN = 3


@dataclass(slots=True)
class Site:
    """A node. `where` is its place in the file, for messages."""

    where: str
    key: str
    """What the file's links call it."""
    label: str | None = None
    position: Position | None = None
    settings: dict[str, object] = field(default_factory=dict)
    """Those of a snapshot's own fields that the file gives, such as `unit_cost`."""
    risks: Risks = ()


@dataclass(slots=True)
class Span:
    """A link. `where` is its place in the file, for messages."""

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
    """What the file calls it, which tells it from a parallel one."""
    adjacency_sids: tuple[int | None, int | None] = (None, None)
    """At its source and at its target."""


@dataclass
class TopologyDraft:
    sites: dict[str, Site] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)
    demands_gbps: dict[str, float] = field(default_factory=dict)
    """The traffic that starts at each site."""
    assumes_km: bool = False
    """Whether lengths were taken as km for want of a unit."""
    length_notes: list[str] = field(default_factory=list)
    """What was assumed of the lengths' unit. The user is told only if a delay is derived from a length."""
    demand_notes: list[str] = field(default_factory=list)
    """What was assumed of the demands' unit. The user is told only if the demands become the snapshot's traffic."""
    costs: CostReader = field(default_factory=CostReader)
    """It has read the prices, and knows their currency."""
    _tally: Tally = field(default_factory=Tally, init=False)

    def add_site(self, site: Site) -> None:
        if site.key in self.sites:
            first = self.sites[site.key].where
            raise InputError(f"{site.where}: the node id {quote(site.key)} is also used at {first}. Rename one.")
        if len(self.sites) >= MAX_NODES:
            raise InputError(f"{site.where}: {TOO_MANY_NODES}")
        self.sites[site.key] = site

    def add_span(self, span: Span) -> None:
        if refusal := self._tally.add_link(span.source, span.target):
            raise InputError(f"{span.where}: {refusal}")
        self.spans.append(span)

    def add_demand(self, where: str, source: str, rate_gbps: float) -> None:
        if source not in self.sites:
            raise InputError(f"{where}: a demand starts at {quote(source)}, which is not a node. Correct it.")
        self.demands_gbps[source] = self.demands_gbps.get(source, 0.0) + rate_gbps

    def add_sites_of_spans(self) -> None:
        """For a file that lists links alone."""
        for span in self.spans:
            for key in span.source, span.target:
                if key not in self.sites:
                    self.add_site(Site(span.where, key))

    def place(self, unlabelled: Mapping[str, Position], report: Report, declared: bool | None = None) -> None:
        """Give sites their x and y as longitude and latitude, if they are declared to be that, or look it."""
        if unlabelled and are_degrees(unlabelled.values(), declared):
            report("Read the nodes' positions as longitude and latitude.")
            for key, position in unlabelled.items():
                self.sites[key].position = position
        elif unlabelled:
            report("Left out the nodes' positions: they are a drawing's, not longitude and latitude.")

    def drop_groups(self, keys: Iterable[str], report: Report) -> None:
        """A box around nodes is no node itself, unless a link ends at it."""
        linked = {key for span in self.spans for key in (span.source, span.target)}
        if boxes := [self.sites.pop(key) for key in keys if key not in linked]:
            names = some(box.label or box.key for box in boxes)
            report(f"Left out {counted(len(boxes), 'group')}, but not the nodes within: {names}.")


def are_degrees(positions: Collection[Position], declared: bool | None) -> bool:
    """Whether unlabelled pairs are places on Earth, rather than a drawing's pixels or a layout's unit square."""
    if not all(abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in positions):
        return False
    values = [abs(value) for position in positions for value in position]
    return max(values) > 1 and any(value % 1 for value in values) if declared is None else declared


def report_lookalikes(names: Iterable[str], what: str, report: Report, ignoring: str = " ") -> None:
    """Names that differ only in case, accents, spaces or a final stop are kept apart, but are often one, mistyped."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        letters = unicodedata.normalize("NFKD", name).casefold().rstrip(".,;:")
        plain = (letter for letter in letters if not unicodedata.combining(letter) and letter not in ignoring)
        groups["".join(plain)].append(name)
    for group in islice((group for group in groups.values() if len(group) > 1), _NAMES_SHOWN):
        report(f"warning: {some(group)} are different {what}. If they are one, spell it one way.")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def some(names: Iterable[str]) -> str:
    """The first few names, quoted."""
    first = list(islice(names, _NAMES_SHOWN + 1))
    return ", ".join(map(quote, first[:_NAMES_SHOWN])) + (" and more" if len(first) > _NAMES_SHOWN else "")
