"""A quick count of a large file's nodes and links, so that one past a limit is refused before it is parsed.

It counts only what is plainly a node or a link, and leaves every other fault to the reader of the format.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from app.formats.documents import MAX_DEPTH, MAX_VALUES
from app.formats.header import SPACES, Header
from app.formats.text import line_at
from app.formats.topology.tally import TOO_MANY_NODES, SizeTally
from solver.model.errors import InputError
from solver.model.snapshot import MAX_NODES

_TOO_FEW_TO_COUNT = MAX_NODES // 2
"""A file with no more lines or brackets than this cannot pass a limit, since each link adds at most two nodes."""

_SOURCES = ("source", "from", "source-node")
_XML_TAG = re.compile(
    r"<(?:[\w-]{1,40}:)?(node|edge|link|demand|network|source-node|dest-node|source|target|from|to)(\s[^<>]*|/?)>([^<]*)"
)
_XML_END = re.compile(r"""\s(source|target)\s?=\s?(?:"([^"]*)"|'([^']*)')""")
_GML_VALUE = r'("[^"]{0,256}"|[^\s\[\]"]{1,256})'
_GML_ENTRY = re.compile(
    rf"\b(?:node\s+\[|edge\s+\[[^\[\]]{{0,200}}?source\s+{_GML_VALUE}[^\[\]]{{1,200}}?target\s+{_GML_VALUE})"
)
_SNDLIB_SECTION = re.compile(r"^[ \t]*(NODES|LINKS)[ \t]*\([ \t]*$", re.MULTILINE)
_SNDLIB_ENTRY = re.compile(r"^[ \t]*(?:(\))|[^\s#(]+(?:[ \t]*\([ \t]*([^\s)]+)[ \t]+([^\s)]+))?)", re.MULTILINE)
_JSON_ENDS: Sequence[Callable[[Any], tuple[Any, Any]]] = (
    lambda link: (link["source"]["source-node"], link["destination"]["dest-node"]),
    lambda link: (link["source"], link["target"]),
    lambda link: _devices(
        link["termination_a"], link["termination_b"], link.get("type"), link.get("termination_a_type")
    ),
    lambda link: _devices(
        link["a_terminations"][0]["object"],
        link["b_terminations"][0]["object"],
        link.get("type"),
        link["a_terminations"][0].get("object_type"),
    ),
)
NOT_FOR_DATA = re.compile("power|console", re.IGNORECASE)
"""Matches the kinds of NetBox's cables and ports that carry no data, and so are no link."""


class _Count:
    """Counts the nodes and links in a text, and names the line at which a limit is passed."""

    def __init__(self, text: str) -> None:
        self._text, self._tally, self._nodes = text, SizeTally(), 0

    def add_node(self, position: int) -> None:
        self._nodes += 1
        if self._nodes > MAX_NODES:
            raise InputError(f"line {line_at(self._text, position)}: {TOO_MANY_NODES}")

    def add_link(self, position: int, source: str, target: str) -> None:
        if refusal := self._tally.add_link(source, target):
            raise InputError(f"line {line_at(self._text, position)}: {refusal}")


def count_rows(text: str, header: Header, ends: Sequence[str]) -> None:
    """Refuse a table of links that is past a limit. The columns `ends` hold each link's two nodes."""
    if text.count("\n") <= _TOO_FEW_TO_COUNT:
        return
    (number, separator, titles), tally = header.line, SizeTally()
    source, target = (header.columns[end].position for end in ends)
    kinds = [column.position for name, column in header.columns.items() if name.endswith("type")]
    lines = islice(io.StringIO(text), number, None)
    rows = (
        map(str.split, lines) if separator == SPACES else csv.reader(lines, delimiter=separator, skipinitialspace=True)
    )
    try:
        for line, cells in enumerate(rows, number + 1):
            if len(cells) <= max(source, target) or cells[0][:1] == "#" or cells == titles:
                continue
            if kinds and any(NOT_FOR_DATA.search(cells[at]) for at in kinds if at < len(cells)):
                continue
            first, second = cells[source].strip(), cells[target].strip()
            if first and second and (refusal := tally.add_link(first, second)):
                raise InputError(f"line {line}: {refusal}")
    except csv.Error:
        return


def count_xml(text: str) -> None:
    """Refuse an XML topology that is past a limit.

    A link's ends are its attributes, or elements within it. Each <network> is counted by itself.
    """
    if text.count("<") <= _TOO_FEW_TO_COUNT:
        return
    count, in_link, source = _Count(text), False, ""
    for tag in _XML_TAG.finditer(text):
        name = tag[1]
        if name == "edge":
            if len(ends := {end: double or single for end, double, single in _XML_END.findall(tag[2])}) == 2:
                count.add_link(tag.start(), *ends.values())
        elif name == "node":
            count.add_node(tag.start())
        elif name == "network":
            count = _Count(text)
        elif name in ("link", "demand"):
            in_link, source = name == "link", ""
        elif name in _SOURCES:
            source = tag[3].strip()
        elif in_link and source:
            count.add_link(tag.start(), source, tag[3].strip())
            in_link = False


def count_gml(text: str) -> None:
    """Refuse a GML graph that is past a limit."""
    if text.count("[") <= _TOO_FEW_TO_COUNT:
        return
    count = _Count(text)
    for entry in _GML_ENTRY.finditer(text):
        if entry[1]:
            count.add_link(entry.start(), entry[1].strip('"'), entry[2].strip('"'))
        else:
            count.add_node(entry.start())


def count_sndlib(text: str) -> None:
    """Refuse a network in SNDlib's native format that is past a limit."""
    if text.count("\n") <= _TOO_FEW_TO_COUNT:
        return
    count = _Count(text)
    for section in islice(_SNDLIB_SECTION.finditer(text), 2):
        for entry in _SNDLIB_ENTRY.finditer(text, section.end()):
            if entry[1]:
                break
            if section[1] == "NODES":
                count.add_node(entry.start())
            elif entry[2]:
                count.add_link(entry.start(), entry[2], entry[3])


def count_json(text: str) -> None:
    """Refuse a JSON topology that is past a limit.

    This parses the text a second time. That is cheap, because it skips the checks that `parse_json` makes on each
    value.
    """
    if text.count("{") <= _TOO_FEW_TO_COUNT or sum(map(text.count, ",[{")) > MAX_VALUES:
        return
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return
    for name, entries in _lists({"results": document} if isinstance(document, list) else document, 0):
        if name.startswith("node"):
            if len(entries) > MAX_NODES:
                raise InputError(f"{name}[{MAX_NODES}]: {TOO_MANY_NODES}")
            continue
        tally = SizeTally()
        read = next((read for read in _JSON_ENDS if any(_ends(read, link) for link in entries[:100])), None)
        for index, link in enumerate(entries if read else ()):
            if read and (ends := _ends(read, link)) and (refusal := tally.add_link(*ends)):
                raise InputError(f"{name}[{index}]: {refusal}")


def _lists(value: object, depth: int) -> Iterator[tuple[str, list[object]]]:
    """The lists of nodes and of links: at the top of the file, or under RFC 8345's names at any depth."""
    members = (
        value.items() if isinstance(value, dict) else (("", own) for own in value) if isinstance(value, list) else ()
    )
    for key, member in members if depth < MAX_DEPTH else ():
        name = key.rpartition(":")[2]
        is_wanted = name in ("node", "link") or (not depth and name in ("nodes", "links", "edges", "results"))
        if is_wanted and isinstance(member, list):
            yield name, member
        elif isinstance(member, dict | list):
            yield from _lists(member, depth + 1)


def _ends(read: Callable[[Any], tuple[Any, Any]], link: object) -> tuple[str, str] | None:
    try:
        source, target = read(link)
    except (LookupError, TypeError):
        return None
    return None if source is None or target is None or isinstance(source, dict) else (str(source), str(target))


def _devices(first: Any, second: Any, *kinds: object) -> tuple[Any, Any]:
    """The ends of one of NetBox's cables, unless the kind of the cable or its port says that it is no link."""
    return (None, None) if NOT_FOR_DATA.search(str(kinds)) else (first["device"]["name"], second["device"]["name"])
