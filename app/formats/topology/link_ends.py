"""Finds the two columns that hold the ends of a table's links, however an inventory titles them."""

import re
from typing import NamedTuple

from app.formats.header import HeaderCandidate, first_lines
from app.formats.topology.vocabulary import BANDWIDTH, LINK_DELAY, LINK_LENGTH
from app.formats.units import spelling
from solver.model.fields import MAX_ID_LENGTH

_SIDES = (
    ("a", "z"),
    ("a", "b"),
    ("from", "to"),
    *(
        (start, end)
        for start in ("source", "src", "origin")
        for end in ("target", "destination", "dest", "dst", "sink")
    ),
    ("near", "far"),
    ("local", "remote"),
    ("start", "end"),
    ("1", "2"),
)
_PLACES = ("node", "site", "ne", "router", "device", "hostname", "host", "pop", "clli", "office", "station")
_WIDER_PLACES = ("location", "loc", "city")
"""Words for a wider place than a node, which count only where no title has one of `_PLACES`. The best is first."""
_WORDS = "|".join((*_PLACES, *_WIDER_PLACES, "end", "side", "point", "name", "id", "code"))
_TITLES = {side: re.compile(f"((?:{_WORDS}){{0,3}}){side}((?:{_WORDS}){{0,3}})") for pair in _SIDES for side in pair}


class Ends(NamedTuple):
    """The titles of the two columns, and the words by which they differ, such as A and Z."""

    titles: tuple[str, str]
    sides: tuple[str, str]


def find_ends(text: str) -> Ends | None:
    """Find two titles that differ only in their side, as `A-End Site` and `Z-End Site` do."""
    for line in first_lines(text):
        titles = {spelling(title): title for title in line.titles if len(title) <= MAX_ID_LENGTH}
        pairs = [
            (_rank(match[1] + match[2]), Ends((title, other), (first, second)))
            for first, second in _SIDES
            for letters, title in titles.items()
            if (match := _TITLES[first].fullmatch(letters)) and (match[1] or match[2] or _stands_alone(title, line))
            if (other := titles.get(match[1] + second + match[2]) or titles.get(match[2] + second + match[1]))
        ]
        if pairs:
            return min(pairs, key=lambda pair: pair[0])[1]
    return None


def _stands_alone(title: str, line: HeaderCandidate) -> bool:
    """Whether a title that is only a side, such as A or `near`, is really a title.

    It could be a node's name in a row, so it counts only beside the title of a link's figure.
    """
    figures = (heading.unit_in(other) for heading in (BANDWIDTH, LINK_DELAY, LINK_LENGTH) for other in line.titles)
    return line.titles == ["A", "Z"] or (not title.isdigit() and any(unit is not None for unit in figures))


def _rank(words: str) -> tuple[int, bool]:
    """A key that sorts the best pair of titles first. A node is a better end than its town, and an id than a name."""
    places = (*_PLACES, *_WIDER_PLACES)
    rank = next((rank for rank, place in enumerate(places) if place in words), len(_PLACES) - 1)
    return rank, "name" in words
