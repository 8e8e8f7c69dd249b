"""GML. NetworkX's reader is not used: it refuses repeated labels, undeclared parallel links and accents."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from app.formats.documents import MAX_DEPTH, MAX_VALUES
from app.formats.text import Report
from app.formats.topology.attributes import Element, draft_of, flag
from app.formats.topology.draft import Draft
from app.formats.topology.options import ImportOptions
from solver.model.errors import InputError, quote

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,8};")


class _Block(NamedTuple):
    """`key [ ... ]`, with its plain values and the blocks within it."""

    key: str
    line: int
    values: dict[str, object]
    blocks: list["_Block"]


def read_gml(text: str, options: ImportOptions, report: Report) -> Draft:
    graphs = [block for block in _parse(text).blocks if block.key == "graph"]
    if not graphs:
        raise InputError("found no `graph [`, so this is not GML. Check the file.")
    if len(graphs) > 1:
        raise InputError(f"line {graphs[1].line}: a second graph begins. Keep one graph in the file.")
    nodes, links = (
        [Element(f"line {block.line}", block.values) for block in graphs[0].blocks if block.key == kind]
        for kind in ("node", "edge")
    )
    return draft_of(
        nodes, links, flag(Element(f"line {graphs[0].line}", graphs[0].values), "directed"), options.unit_gbps, report
    )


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
    # NetworkX writes a pair by repeating its key.
    values[key] = [values[key], value] if key == "pos" and isinstance(values.get(key), str) else value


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
