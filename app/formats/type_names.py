"""Matches a file's names for traffic types to a network's own, as `Private 5G` to `private_5g`."""

from collections import defaultdict
from collections.abc import Collection

from app.formats.text import Report
from app.formats.units import spelling
from solver.model.errors import quote


class TypeNames:
    """A network's traffic types, by the names that differ from their ids only in case or separators."""

    def __init__(self, kinds: Collection[str], report: Report) -> None:
        self._kinds, self._report = kinds, report
        self._alike: dict[str, list[str]] = defaultdict(list)
        for kind in kinds:
            self._alike[spelling(kind)].append(kind)
        self._told: set[str] = set()

    def find(self, name: str) -> str | None:
        """The type that a name stands for, or None if there is none, or several."""
        if name in self._kinds:
            return name
        alike = self._alike.get(letters, []) if (letters := spelling(name)) else []
        return alike[0] if len(alike) == 1 else None

    def read(self, name: str) -> str:
        """The type that a name stands for, or else the name itself. The first other spelling of a type is reported."""
        kind = self.find(name) or name
        if kind != name and kind not in self._told:
            self._told.add(kind)
            self._report(f"Read {quote(name)} as the traffic type {quote(kind)}.")
        return kind
