"""Of the links between two nodes: which are one bundle, and which must stay apart."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.formats.topology.draft import Risks, Span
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
    members: list[Span]

    @property
    def up(self) -> bool:
        return any(member.up for member in self.members)

    @property
    def bandwidth_gbps(self) -> float:
        """Of the members that are up. A bundle that is down has what it would come back with."""
        up = self.up
        working = [member.bandwidth_gbps or 0.0 for member in self.members if member.up or not up]
        return tidy(sum(working)) if len(working) > 1 else working[0]

    @property
    def rank(self) -> tuple[object, ...]:
        """The quickest comes first. What is up plays no part, so that a failure renames nothing."""
        return self.traits.delay_ms, -tidy(sum(member.bandwidth_gbps or 0.0 for member in self.members)), self.traits


class PhysicalLink(NamedTuple):
    """A link or bundle that fails as a whole, with its direction from the first end and that back."""

    forth: Bundle | None
    back: Bundle | None

    @property
    def bundles(self) -> list[Bundle]:
        return [bundle for bundle in self if bundle]

    @property
    def is_duplex(self) -> bool:
        """Whether it has two equal directions. A risk of either takes both, so those need not be equal."""
        figures = [(own.bandwidth_gbps, own.up, own.traits.delay_ms, own.traits.unit_cost) for own in self.bundles]
        return figures[1:] == figures[:1]


_LIKENESSES: tuple[Callable[[Traits], Hashable], ...] = (
    lambda traits: traits,
    lambda traits: traits.risks,
    lambda traits: traits.delay_ms,
    lambda _: None,
)
"""What shows that two directions belong together, the surest sign first."""


def lines_between(first: str, spans: list[Span], usual_cost: float) -> list[PhysicalLink]:
    """From all links between the node `first` and one other, in an order that theirs does not affect."""
    both_ways = [span for span in spans if not span.directed]
    forth = [span for span in spans if span.directed and span.source == first]
    back = [span for span in spans if span.directed and span.source != first]
    forth, back = _with_risks_of(back, forth), _with_risks_of(forth, back)
    lines = _paired(_bundles(both_ways + forth, usual_cost), _bundles(both_ways + back, usual_cost))
    return sorted(lines, key=lambda line: [bundle.rank for bundle in line.bundles])


def _with_risks_of(opposite: list[Span], spans: list[Span]) -> list[Span]:
    """A file that lists each direction may give the risks of only one."""
    if len(spans) != len(opposite) or any(span.risks for span in spans) or not any(span.risks for span in opposite):
        return spans

    def order(span: Span) -> tuple[object, ...]:
        return span.delay_ms or 0.0, span.bandwidth_gbps, span.up, span.name, span.risks

    pairs = zip(sorted(spans, key=order), sorted(opposite, key=order), strict=True)
    return [replace(span, risks=other.risks) for span, other in pairs]


def _bundles(spans: list[Span], usual_cost: float) -> list[Bundle]:
    alike: dict[Traits, list[Span]] = defaultdict(list)
    for span in sorted(spans, key=lambda span: (span.name, -(span.bandwidth_gbps or 0.0), not span.up)):
        cost = usual_cost if span.unit_cost is None else span.unit_cost
        alike[Traits(span.delay_ms or 0.0, cost, span.risks)].append(span)
    return sorted((Bundle(*each) for each in alike.items()), key=lambda bundle: bundle.rank)


def _paired(forth: list[Bundle], back: list[Bundle]) -> Iterator[PhysicalLink]:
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
