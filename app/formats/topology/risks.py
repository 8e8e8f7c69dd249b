"""Reads shared risks, such as ducts and power feeds, as inventories and spreadsheets write them.

A title may be plural or numbered, as in `ducts` or `SRLG 2`. Commas, semicolons, bars, line breaks and a spaced `/`,
`+`, `&` or `and` separate ids. `7`, `007` and `7.0` are one id, and so are `1001`, `1.001` and `1,001`. `1,234` is two
ids, with a warning. Ids that differ only in case, spaces or hyphens stay apart, with a warning.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache, partial

from app.formats.documents import MAX_VALUES
from app.formats.header import Column, Header
from app.formats.numerals import is_missing
from app.formats.table import Table, read_id
from app.formats.text import Report
from app.formats.topology.draft import Risks, TopologyDraft, counted, report_lookalikes, some
from app.formats.units import PLAIN, spelling
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH
from solver.model.snapshot import MAX_SHARED_RISKS

_KINDS = {
    "": "srlg|srng|srg|(?:shared)?risk(?:link|node)?(?:group)?",
    "duct": "duct",
    "conduit": "conduit",
    "trench": "trench(?:e(?=s))?",
    "power-feed": "powerfeed",
    "substation": "substation",
}
"""By kind of shared risk: the titles that name it. The titles under "" name shared risks of any kind."""
_TITLES = {
    kind: re.compile(
        rf"(?:cf|te|link|edge|node|site|shared)?(?:{names})(?:id|name|number|no|value|list)?s?(?:\d+|[ab])?"
    )
    for kind, names in _KINDS.items()
}
_NAMES_IN_AN_OBJECT = ("name", "value", "id")
_COLUMN = "risks "
_LONGEST_CELL = 2 * MAX_SHARED_RISKS * MAX_ID_LENGTH

_BETWEEN = re.compile(r"[,;|\n\t]| (?:[/+&]|and) ")
_WRAPPING = " \r[]{}\"'“”‘’"
_CODE = re.compile(r"[A-Za-z]|.*\d.*|.+[-_].+")
_BARE = re.compile(r"[\d.]+|[A-Za-z]")
_WHOLE = re.compile(r"0*([0-9]+)(?:[.,]0{1,2})?")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]{1,20})?[eE]\+[0-9]{1,2}")
_POINTED = re.compile(r"([1-9][0-9]{0,2})\.([0-9]{3})(?:,0{1,2})?")
_GROUPED = re.compile(r"([0-9]{1,3}([, '’\xa0\u202f])[0-9]{3}(?:\2[0-9]{3}){0,5})(?:[.,]0{1,2})?")
_NO_RISK = frozenset({"", "no", "false", "nil", "na", "notapplicable", "networkxliststart"})
_NO_ID = re.compile(r"yes|true|unknown|tb[cd]|high|medium|low|inf|\?+|#{2,}|#[A-Z/0]+[!?]", re.IGNORECASE)
"""Words that are no id, since links that say one of them have nothing in common. The last are spreadsheets' errors."""


@lru_cache(maxsize=1024)
def kind_of_risk(title: str) -> str | None:
    """The kind of shared risk under a title, such as "duct". It is "" for any kind, and None for another subject."""
    if len(title) > MAX_ID_LENGTH:
        return None
    spellings = [spelling(re.sub(r"\(.*\)", "", name)) for name in (title, title.rpartition(".")[2])]
    return next((kind for kind, sign in _TITLES.items() if any(map(sign.fullmatch, spellings))), None)


def with_risk_columns(header: Header) -> Header:
    """The header with every column that names shared risks added to it, however many there are."""
    titles = enumerate(header.line.titles)
    own = {f"{_COLUMN}{at}": Column(title, at, PLAIN, "") for at, title in titles if kind_of_risk(title) is not None}
    return Header(header.line, header.columns | own)


def risk_attributes(attributes: Mapping[str, object], within: str = "") -> Iterator[tuple[str, object]]:
    """The attributes that name shared risks, also within a block, each with its whole content."""
    for name, content in attributes.items():
        if kind_of_risk(name) is not None:
            yield within + name, content
        elif isinstance(content, dict):
            yield from risk_attributes(content, f"{within}{name[:MAX_ID_LENGTH]}."[-MAX_ID_LENGTH:])


@dataclass
class RiskReader:
    """Reads the shared risks of a file's links, or of its nodes, and then reports what it made of them."""

    noun: str
    _titles: dict[str, None] = field(default_factory=dict)
    _notes: dict[str, str] = field(default_factory=dict)
    _known: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    """A cache of the ids in each text, since a default or a template gives one text to every link."""
    _count: int = 0
    _total: int = 0

    def of_rows(self, table: Table) -> list[Risks]:
        """Each row's shared risks, in a table whose header went through `with_risk_columns`."""
        columns = [
            table.read(name, partial(self._ids, column.title))
            for name, column in table.columns.items()
            if name.startswith(_COLUMN)
        ]
        if not columns:
            return [()] * len(table.lines)
        return [self._joined(f"line {line}", cells) for line, *cells in zip(table.lines, *columns, strict=True)]

    def of_attributes(self, where: str, attributes: Iterable[tuple[str, object]]) -> Risks:
        """The shared risks of one node or link, from what `risk_attributes` found."""
        found = []
        for name, content in attributes:
            try:
                found.append(self._ids(name, content))
            except InputError as error:
                raise InputError(f"{where}, {quote(name)}: {error}") from None
        return self._joined(where, found)

    def tell(self, report: Report) -> None:
        if self._count:
            report(f"Read the shared risks of {counted(self._count, self.noun)} from {some(self._titles)}.")
        for note in self._notes.values():
            report(note)

    def _joined(self, where: str, parts: Iterable[list[str]]) -> Risks:
        risks = tuple(sorted({risk for part in parts for risk in part}))
        if len(risks) > MAX_SHARED_RISKS:
            raise InputError(f"{where}: has more risks than the limit of {MAX_SHARED_RISKS}. Keep those it shares.")
        self._count += bool(risks)
        return risks

    def _ids(self, title: str, content: object) -> list[str]:
        ids: list[str] = []
        for text in _texts(content):
            if (title, text) not in self._known:
                self._known[title, text] = list(dict.fromkeys(self._in_text(title, text)))
            ids += self._known[title, text]
            self._total += len(self._known[title, text]) or 1
            if self._total > MAX_VALUES:
                raise InputError(f"the risks pass the limit of {MAX_VALUES:,} values in all. Split the network.")
        return ids

    def _in_text(self, title: str, text: str) -> list[str]:
        """The ids in a cell. Duct 1 is not power feed 1, so a bare number or letter gets its kind: `duct-1`."""
        kind, ids = kind_of_risk(title[-MAX_ID_LENGTH:]), []
        for word in self._words(text):
            if _NO_ID.fullmatch(word):
                self._notes.setdefault("no id", f"warning: {quote(word)} under {quote(title)} names no risk: left out.")
            elif spelling(word) not in _NO_RISK:
                if kind and _BARE.fullmatch(word):
                    note = (
                        f"Named a bare number or letter under {quote(title)} by its kind, as {quote(f'{kind}-{word}')}."
                    )
                    self._notes.setdefault(kind, note)
                    word = f"{kind}-{word}"
                ids.append(read_id(word))
                self._titles[title] = None
        return ids

    def _words(self, text: str) -> Iterator[str]:
        if len(text) > _LONGEST_CELL:
            raise InputError(f"is too long for the limit of {MAX_SHARED_RISKS} risks. Keep those it shares.")
        text = text.strip(_WRAPPING)
        if text.startswith("(") and text.endswith(")"):
            text = text[1:-1]
        for part in [text] if self._number(text) else _BETWEEN.split(text):
            if not is_missing(part := part.strip(_WRAPPING)):
                words = [part] if self._number(part) else _codes(" ".join(part.split()))
                yield from (self._number(word) or word for word in words)

    def _number(self, text: str) -> str | None:
        """The digits, if the text is one whole number, however a spreadsheet or a data frame has formatted it."""
        if len(text) > MAX_ID_LENGTH:
            return None
        text = unicodedata.normalize("NFKC", text) if text.isdecimal() else text
        if whole := _WHOLE.fullmatch(text) or _POINTED.fullmatch(text):
            return "".join(whole.groups())
        if _EXPONENT.fullmatch(text):
            note = f"warning: a spreadsheet may have rounded the risk {quote(text)}. Save that column as text."
            self._notes.setdefault("exponent", note)
            return str(int(Decimal(text.replace(",", "."))))
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        first, *rest = grouped[1].split(grouped[2])
        could_be_a_list = grouped[2] in ", " and grouped[1] == text
        if not could_be_a_list or (first[0] != "0" and any(group[0] == "0" for group in rest)):
            return first + "".join(rest)
        if len(first) < len(rest[0]):
            note = f"warning: read {quote(text)} as several risks. If it is one, write {first}{''.join(rest)}."
            self._notes.setdefault("grouped", note)
        return None


def _texts(content: object) -> Iterator[str]:
    """Each text in a value, a list, or an object such as NetBox gives for a custom field."""
    if isinstance(content, list):
        for entry in content:
            yield from _texts(entry)
    elif isinstance(content, dict):
        named = [content[name] for name in _NAMES_IN_AN_OBJECT if content.get(name) is not None]
        yield from _texts(named[:1] or list(content.values()))
    elif content is not None:
        yield str(content)


def _codes(text: str) -> list[str]:
    """Split a text that is several codes. `D1 D2` and `D1/D2` are two ids, but `Mill Lane` and `A7/12` are one."""
    words = text.split(" ")
    if not all(len(word) <= MAX_ID_LENGTH and _CODE.fullmatch(word) for word in words):
        return [text]
    codes: list[str] = []
    for word in words:
        parts = re.split("[/+&]", word)
        are_alike = len({re.sub(r"\d+", "0", part) for part in parts}) == 1
        codes += parts if are_alike else [word]
    return codes


def report_risks(draft: TopologyDraft, report: Report) -> None:
    """List the shared risks that were found, and warn of ids that look alike.

    A slip in an id makes one shared risk look like two that nothing shares.
    """
    named = [node.risks for node in draft.nodes.values()] + [link.risks for link in draft.links]
    if risks := sorted(set[str]().union(*named)):
        report(f"Found {counted(len(risks), 'risk')}: {some(risks)}.")
        report_lookalikes(risks, "risks", report, ignoring=" -_")
