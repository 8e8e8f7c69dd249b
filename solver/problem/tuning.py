"""The parameters of a solve that are no user's business, but that a benchmark may vary."""

from typing import TypeVar, cast

Part = TypeVar("Part")


class Tuning:
    """Holds sets of tuning numbers by their class, and the names of the stages to leave out."""

    def __init__(self, *parts: object, without: frozenset[str] = frozenset()) -> None:
        self._parts, self.without = {type(part): part for part in parts}, without

    def of(self, kind: type[Part]) -> Part:
        """The numbers of this class that were passed in, or else its defaults."""
        return cast(Part, self._parts.get(kind) or kind())
