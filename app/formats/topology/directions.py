"""Decides whether two links that are listed as a to b and b to a are parallel links, or the two directions of one."""

from collections import defaultdict

from app.formats.text import Report
from app.formats.topology.draft import DraftLink, counted
from solver.model.errors import quote

Pair = tuple[str, str]


def settle_directions(links: list[DraftLink], ids: dict[str, str], report: Report) -> None:
    """Mark as one-way each link that states no direction and is only one direction of a link that is listed twice.

    The rows a to b and b to a are one link if their bandwidths are equal, or if most links are listed both ways. Two
    rows whose shared risks have nothing in common are two links, unless the file lists several, and most, links both
    ways.
    """
    listed: dict[Pair, list[DraftLink]] = defaultdict(list)
    for link in links:
        if link.directed is None:
            listed[link.source, link.target].append(link)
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
    for link in (link for pair in both for link in listed[pair]):
        link.directed = True


def _bandwidths(links: list[DraftLink]) -> list[float]:
    return sorted(link.bandwidth_gbps or 0.0 for link in links)


def _run_apart(forth: list[DraftLink], back: list[DraftLink]) -> bool:
    """Whether both directions have shared risks and none in common, which shows that they are different fibres."""
    ours, theirs = ({risk for link in links for risk in link.risks} for links in (forth, back))
    return bool(ours and theirs) and ours.isdisjoint(theirs)
