"""A node or link of a graph file, with its attributes as the file has them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from app.formats.text import composed
from app.formats.topology.vocabulary import read_flag
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH

_DRAWING = frozenset({"graphics", "labelgraphics", "style", "viz"})
_LONGEST_PATH = 256


class Element(NamedTuple):
    """A node, a link or the graph itself, with its raw attributes. `where` is its place in the file, for messages."""

    where: str
    attributes: Mapping[str, object]

    def flag(self, name: str) -> bool | None:
        """The attribute of this name as true or false, or None if it has no value."""
        try:
            return read_flag(self.attributes.get(name))
        except InputError as error:
            raise InputError(f"{self.where}, {quote(name)}: {error}") from None

    def identifier(self, name: str) -> str:
        """The attribute of this name as a node's id, or `InputError`."""
        value = self.attributes.get(name)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        # NetworkX writes a tuple, such as a grid's (0, 1), as a list.
        text = ",".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value).strip()
        if isinstance(value, dict) or not 0 < len(text) <= MAX_ID_LENGTH:
            raise InputError(f"{self.where}: needs {quote(name)}, of 1 to {MAX_ID_LENGTH} characters. Correct it.")
        return composed(text)


def drawn_direction(link: dict[str, object], source_head: object, target_head: object) -> dict[str, object]:
    """A link's attributes, with the direction that its arrowheads show.

    yEd calls every graph directed. So a line is one-way only if it has a head at just one end, and it runs towards that
    end.
    """
    if "directed" in link:
        return link
    at_source, at_target = (head not in (None, "none") for head in (source_head, target_head))
    ends = {"source": link.get("target"), "target": link.get("source")} if at_source and not at_target else {}
    return link | ends | {"directed": at_source != at_target}


def flattened(attributes: Mapping[str, object], within: str = "") -> Iterator[tuple[str, object]]:
    """Each attribute that has a value, with its name.

    One within a block is named as `qos.delay`, and a block's `value` takes the block's name.
    """
    for name, content in attributes.items():
        if isinstance(content, dict):
            if name.lower() not in _DRAWING:
                yield from flattened(content, f"{within}{name[:_LONGEST_PATH]}."[-_LONGEST_PATH:])
        elif content is not None and content != "":
            yield within[:-1] if within and name == "value" else within + name, content
