"""When each value of a snapshot was observed, so that a late report cannot undo a newer one."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any, Self

_OWN = ""
"""The key of a branch's own time. No id or field name is empty."""


class Clocks:
    """The time at which each value of a snapshot was observed, as a tree that mirrors the snapshot.

    A value has the time of the deepest branch above it that has one. A removed entry keeps its branch, so that a late
    report cannot bring it back. `tree` is JSON data.
    """

    def __init__(self, tree: dict[str, Any] | None = None) -> None:
        self.tree = tree or {}

    @classmethod
    def starting_at(cls, moment: datetime | None) -> Self:
        """Returns the times of a snapshot whose values were all observed at this moment."""
        return cls({_OWN: moment and moment.timestamp()})

    def has_newer(self, path: Sequence[str], moment: datetime | None) -> bool:
        """Whether anything at or under `path` was observed after `moment`. Only explicit times compare."""
        if moment is None:
            return False
        branch, inherited = self.tree, self.tree.get(_OWN)
        for step in path:
            branch = branch.get(step, {})
            inherited = branch.get(_OWN, inherited)
        return _latest(branch | {_OWN: inherited}) > moment.timestamp()

    def stamp(self, path: Sequence[str], moment: datetime | None) -> None:
        """Note that everything at and under `path` is as observed at `moment`."""
        branch = self.tree
        for step in path[:-1]:
            branch = branch.setdefault(step, {})
        branch[path[-1]] = {_OWN: moment and moment.timestamp()}


def _latest(branch: dict[str, Any]) -> float:
    times = (value if step == _OWN else _latest(value) for step, value in branch.items() if value is not None)
    return max(times, default=-math.inf)
