"""GML. NetworkX's reader is not used: it refuses repeated labels, undeclared parallel links and accents."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from app.formats.documents import MAX_DEPTH, MAX_VALUES
from app.formats.text import Report
from app.formats.topology.attributes import draft_of
from app.formats.topology.draft import TopologyDraft
from app.formats.topology.elements import Element, drawn_direction
from app.formats.topology.options import ImportOptions
from app.formats.topology.quick_count import count_gml
from app.formats.topology.risks import kind_of_risk
from solver.model.errors import InputError, quote

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_COMMENT = re.compile(r"^[ \t]*#(.*)", re.MULTILINE)
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENDS = (("source", "first"), ("target", "last"))
_ENTITY = re.compile(r"&#?\w{1,8};")


class _Block(NamedTuple):
    """`key [ ... ]`, with its plain values and the blocks within it."""

    key: str
    line: int
    values: dict[str, object]
    blocks: list["_Block"]

    def attributes(self) -> dict[str, object]:
        """Its values, with each inner block as a dictionary. A graph's nodes and edges are left out."""
        inner = {block.key: block.attributes() for block in self.blocks if block.key not in ("node", "edge")}
        return {**inner, **self.values}


def read_gml(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a graph in GML. If yEd drew it, its arrowheads give the links' directions."""
    count_gml(text)
    file = _parse(text)
    graphs = [block for block in file.blocks if block.key == "graph"]
    if not graphs:
        raise InputError("found no `graph [`, so this is not GML. Check the file.")
    if len(graphs) > 1:
        raise InputError(f"line {graphs[1].line}: a second graph begins. Keep one graph in the file.")
    prose = "\n".join([*_COMMENT.findall(text), str(file.values.get("comment", ""))])
    graph = Element(f"line {graphs[0].line}", {"comments": prose, **graphs[0].attributes()})
    is_drawn = file.values.get("Creator") == "yFiles" and graph.flag("directed")
    nodes = [Element(f"line {block.line}", block.attributes()) for block in graphs[0].blocks if block.key == "node"]
    links = (
        Element(f"line {block.line}", _as_drawn(block) if is_drawn else block.attributes())
        for block in graphs[0].blocks
        if block.key == "edge"
    )
    draft = draft_of(graph, nodes, links, options, report)
    draft.drop_groups([node.identifier("id") for node in nodes if node.flag("isGroup")], report)
    return draft


def _as_drawn(edge: _Block) -> dict[str, object]:
    graphics = next((block.values for block in edge.blocks if block.key == "graphics"), {})
    heads = (
        graphics.get(f"{end}Arrow", end if graphics.get("arrow") in (word, "both") else None) for end, word in _ENDS
    )
    return drawn_direction(edge.attributes(), *heads)


def _parse(text: str) -> _Block:
    stack, tokens = [_Block("", 0, {}, [])], _tokens(text)
    for line, key in tokens:
        if key == "]" and len(stack) > 1:
            stack.pop()
            continue
        if not _KEY.fullmatch(key):
            raise InputError(f"line {line}: expected a key, not {quote(key)}. Put quotes around text with spaces.")
        _, value = next(tokens, (line, "]"))
        if value == "]":
            raise InputError(f"line {line}: {quote(key)} has no value. Put quotes around text with spaces.")
        if value != "[":
            _store(stack[-1].values, key, value)
        elif len(stack) > MAX_DEPTH:
            raise InputError(f"line {line}: is nested more than {MAX_DEPTH} levels deep. Check the file.")
        else:
            block = _Block(key.lower(), line, {}, [])
            stack[-1].blocks.append(block)
            stack.append(block)
    if len(stack) > 1:
        raise InputError(f"line {stack[-1].line}: this [ is never closed. Check that the file was not cut short.")
    return stack[0]


def _store(values: dict[str, object], key: str, token: str) -> None:
    value = _ENTITY.sub(lambda match: html.unescape(match[0]), token.strip('"'))
    if token == "NAN":
        return
    # NetworkX writes a list by repeating its key.
    if key in values and (key == "pos" or kind_of_risk(key) is not None):
        earlier = values[key]
        values[key] = listed = earlier if isinstance(earlier, list) else [earlier]
        listed.append(value)
    else:
        values[key] = value


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line = 1
    for count, match in enumerate(_TOKEN.finditer(text)):
        token = match[0]
        if count > 2 * MAX_VALUES:
            raise InputError(f"the file holds more than the limit of {MAX_VALUES:,} values. Split it.")
        if token[0] == '"' and not token[1:].endswith('"'):
            raise InputError(f"line {line}: a quote is never closed. Correct it.")
        if token[0] not in "\n#":
            yield line, token
        line += token.count("\n")
