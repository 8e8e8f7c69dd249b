"""Groups the links between two nodes: those that are alike form a bundle, and the others stay apart."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.formats.topology.draft import DraftLink, Risks
from app.formats.units import tidy


class Traits(NamedTuple):
    """What the members of a bundle have in common."""

    delay_ms: float
    unit_cost: float
    risks: Risks


@dataclass(slots=True)
class Bundle:
    """One or more links that are alike, in one direction."""

    traits: Traits
    members: list[DraftLink]

    @property
    def up(self) -> bool:
        return any(member.up for member in self.members)

    @property
    def bandwidth_gbps(self) -> float:
        """The sum over the members that are up.

        A bundle that is down has the bandwidth that it would come back with.
        """
        up = self.up
        working = [member.bandwidth_gbps or 0.0 for member in self.members if member.up or not up]
        return tidy(sum(working)) if len(working) > 1 else working[0]

    @property
    def rank(self) -> tuple[object, ...]:
        """A key that sorts the quickest bundle first. What is up plays no part, so that a failure renames nothing."""
        return self.traits.delay_ms, -tidy(sum(member.bandwidth_gbps or 0.0 for member in self.members)), self.traits


class PhysicalLink(NamedTuple):
    """A link or bundle that fails as a whole, as its two directions. `forth` starts at the first of its two nodes."""

    forth: Bundle | None
    back: Bundle | None

    @property
    def bundles(self) -> list[Bundle]:
        return [bundle for bundle in self if bundle]

    @property
    def is_duplex(self) -> bool:
        """Whether it has two equal directions. Their shared risks may differ, since each takes down both directions."""
        figures = [(own.bandwidth_gbps, own.up, own.traits.delay_ms, own.traits.unit_cost) for own in self.bundles]
        return figures[1:] == figures[:1]


_LIKENESSES: tuple[Callable[[Traits], Hashable], ...] = (
    lambda traits: traits,
    lambda traits: traits.risks,
    lambda traits: traits.delay_ms,
    lambda _: None,
)
"""What shows that two directions belong together, the surest sign first."""


def physical_links(first: str, links: list[DraftLink], usual_cost: float) -> list[PhysicalLink]:
    """Group all links between the node `first` and one other node, in an order that the file's does not affect.

    `usual_cost` is the price of a link that has none of its own.
    """
    both_ways = [link for link in links if not link.directed]
    forth = [link for link in links if link.directed and link.source == first]
    back = [link for link in links if link.directed and link.source != first]
    forth, back = _with_risks_of(back, forth), _with_risks_of(forth, back)
    paired = _paired(_bundles(both_ways + forth, usual_cost), _bundles(both_ways + back, usual_cost))
    return sorted(paired, key=lambda physical: [bundle.rank for bundle in physical.bundles])


def _with_risks_of(opposite: list[DraftLink], links: list[DraftLink]) -> list[DraftLink]:
    """Give `links` the shared risks of the opposite direction, if the file states them only for that direction."""
    if len(links) != len(opposite) or any(link.risks for link in links) or not any(link.risks for link in opposite):
        return links

    def order(link: DraftLink) -> tuple[object, ...]:
        return link.delay_ms or 0.0, link.bandwidth_gbps, link.up, link.name, link.risks

    pairs = zip(sorted(links, key=order), sorted(opposite, key=order), strict=True)
    return [replace(link, risks=other.risks) for link, other in pairs]


def _bundles(links: list[DraftLink], usual_cost: float) -> list[Bundle]:
    alike: dict[Traits, list[DraftLink]] = defaultdict(list)
    for link in sorted(links, key=lambda link: (link.name, -(link.bandwidth_gbps or 0.0), not link.up)):
        cost = usual_cost if link.unit_cost is None else link.unit_cost
        alike[Traits(link.delay_ms or 0.0, cost, link.risks)].append(link)
    return sorted((Bundle(*each) for each in alike.items()), key=lambda bundle: bundle.rank)


def _paired(forth: list[Bundle], back: list[Bundle]) -> Iterator[PhysicalLink]:
    """Match each bundle with the bundle of the other direction that is most like it. The rest are one-way links."""
    for likeness in _LIKENESSES:
        if not (forth and back):
            break
        waiting: dict[Hashable, list[Bundle]] = defaultdict(list)
        for bundle in reversed(back):
            waiting[likeness(bundle.traits)].append(bundle)
        alone = []
        for bundle in forth:
            if partners := waiting.get(likeness(bundle.traits)):
                yield PhysicalLink(bundle, partners.pop())
            else:
                alone.append(bundle)
        forth, back = alone, sorted((own for rest in waiting.values() for own in rest), key=lambda own: own.rank)
    yield from (PhysicalLink(bundle, None) for bundle in forth)
    yield from (PhysicalLink(None, bundle) for bundle in back)
