"""Whether a link and one that is listed the other way round are two links, or the two directions of one."""

from collections import defaultdict

from app.formats.text import Report
from app.formats.topology.draft import Span, counted
from solver.model.errors import quote

Pair = tuple[str, str]


def settle_directions(spans: list[Span], ids: dict[str, str], report: Report) -> None:
    """Of links that state no direction, a to b and b to a are one if they are equal, or if most are listed so."""
    listed: dict[Pair, list[Span]] = defaultdict(list)
    for span in spans:
        if span.directed is None:
            listed[span.source, span.target].append(span)
    lone = [pair for pair in listed if pair[::-1] not in listed]
    both = [pair for pair in listed if pair[::-1] in listed]
    # One pair alone does not show that a file lists each direction.
    if len(both) / 2 <= max(len(lone), 1):
        both = [pair for pair in both if not _run_apart(listed[pair], listed[pair[::-1]])]
    if len(both) / 2 <= len(lone):
        both = [pair for pair in both if _bandwidths(listed[pair]) == _bandwidths(listed[pair[::-1]])]
    elif lone:
        source, target = (quote(ids[key]) for key in lone[0])
        report(
            f"warning: made {counted(len(lone), 'link')} two-way that the source lists one way only, unlike the rest, "
            f"as from {source} to {target}. If it is one-way, mark it as directed."
        )
    if both:
        report(
            f"The source lists {counted(len(both) // 2, 'link')} both ways, so each row is one direction. "
            "If they are parallel links, list them the same way."
        )
    for span in (span for pair in both for span in listed[pair]):
        span.directed = True


def _bandwidths(spans: list[Span]) -> list[float]:
    return sorted(span.bandwidth_gbps or 0.0 for span in spans)


def _run_apart(forth: list[Span], back: list[Span]) -> bool:
    """Whether both have risks, and none in common."""
    ours, theirs = ({risk for span in spans for risk in span.risks} for spans in (forth, back))
    return bool(ours and theirs) and ours.isdisjoint(theirs)
