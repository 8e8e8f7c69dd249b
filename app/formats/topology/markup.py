"""XML as a tree with line numbers. It expands no entity and fetches nothing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn, Self
from xml.parsers import expat

from app.formats.documents import MAX_DEPTH
from app.formats.text import line_at
from app.formats.topology.quick_count import count_xml
from solver.model.errors import InputError

MAX_ELEMENTS = 2_000_000
MAX_DEFAULTS = 64

_COMMENTS_WITHIN = 20_000
_DECLARATION = re.compile(r"\A\s*<\?xml\b[^>]*>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})["']""")
_NO_ENTITIES = "entities are never expanded. Write out the text that it stands for"


@dataclass(slots=True)
class Tag:
    """An element, named without its namespace prefix."""

    name: str
    line: int
    attributes: dict[str, str]
    children: list["Tag"] = field(default_factory=list)
    text: str = ""

    @property
    def where(self) -> str:
        return f"line {self.line}"

    def own(self, name: str) -> Iterator["Tag"]:
        """The children of that name."""
        return (child for child in self.children if child.name == name)

    def all(self, name: str) -> Iterator["Tag"]:
        """The descendants of that name, at any depth."""
        for child in self.children:
            if child.name == name:
                yield child
            if child.children:
                yield from child.all(name)

    def first(self, name: str) -> "Tag | None":
        return next(self.all(name), None)

    def text_of(self, name: str) -> str:
        return tag.text if (tag := self.first(name)) else ""


class Declared(NamedTuple):
    """The attributes that GraphML or GEXF declares for one kind of element."""

    names: dict[str, str]
    """Each attribute's name, by the id of its key."""
    defaults: dict[str, str]
    """Each attribute's default value, by its name."""

    @classmethod
    def of(cls, keys: list[Tag], naming: str) -> Self:
        """Collect the declarations in these tags. `naming` is the XML attribute that holds a key's name."""
        keys = [key for key in keys if "id" in key.attributes]
        names = {key.attributes["id"]: key.attributes.get(naming, key.attributes["id"]) for key in keys}
        defaults = {names[key.attributes["id"]]: value for key in keys if (value := key.text_of("default"))}
        if len(defaults) > MAX_DEFAULTS:
            raise InputError(f"more than the limit of {MAX_DEFAULTS} keys have a default. Remove some.")
        return cls(names, defaults)

    def name(self, key: str) -> str:
        return self.names.get(key, key)


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML file declares, unless it has since been saved as UTF-8."""
    declared = _DECLARED_ENCODING.match(data)
    if not declared or declared[1].lower().startswith(b"utf"):
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        return declared[1].decode()
    return None


def comments(text: str) -> str:
    """The comments near the top of an XML file, which may state a unit."""
    return "\n".join(part.partition("-->")[0].strip() for part in text[:_COMMENTS_WITHIN].split("<!--")[1:])


def parse_xml(text: str) -> Tag:
    """Parse XML and return its root element. Entities, and files past a limit, are refused with `InputError`."""
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(f"the file holds more than the limit of {MAX_ELEMENTS:,} elements. Split it.")
    count_xml(text)
    parser = expat.ParserCreate()
    document = Tag("", 0, {})
    open_tags: list[tuple[Tag, list[str]]] = [(document, [])]

    def refuse(message: str) -> NoReturn:
        raise InputError(f"line {parser.CurrentLineNumber}: {message}.")

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(open_tags) > MAX_DEPTH:
            refuse(f"is nested more than {MAX_DEPTH} levels deep. Check the file")
        tag = Tag(name.rpartition(":")[2], parser.CurrentLineNumber, attributes)
        open_tags[-1][0].children.append(tag)
        open_tags.append((tag, []))

    def end(_name: str) -> None:
        tag, pieces = open_tags.pop()
        tag.text = "".join(pieces).strip()

    def doctype(_name: str, _system_id: str | None, _public_id: str | None, has_declarations: bool) -> None:
        if has_declarations:
            refuse(f"the DOCTYPE has declarations of its own, but {_NO_ENTITIES}, and remove them")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    parser.CharacterDataHandler = lambda data: open_tags[-1][1].append(data)
    parser.SkippedEntityHandler = lambda _name, _is_parameter: refuse(f"uses an entity, but {_NO_ENTITIES}")
    try:
        # The text is decoded, so its declaration has done its work, and blank lines above that would be an error.
        parser.Parse(_DECLARATION.sub(lambda match: "\n" * (line_at(text, match.end()) - 1), text), True)
    except expat.ExpatError as error:
        fault = expat.ErrorString(error.code)
        fault = "the file ends before its last tag is closed" if fault == "no element found" else fault
        raise InputError(f"line {error.lineno}: invalid XML: {fault}. Correct it, or export it again.") from None
    return document.children[0]
