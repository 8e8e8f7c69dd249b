"""Flows as the cells of a table, with a row for each ingress and a column for each type that is forecast."""

from collections.abc import Iterable
from io import BytesIO
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from solver.model.snapshot import Snapshot

Rates = NDArray[np.float32]
Flags = NDArray[np.bool_]
Records = NDArray[np.void]


class Grid(BaseModel):
    """The rows and columns of the forecaster's tables: the ids of the ingresses, and those of the traffic types."""

    ingresses: list[str] = []
    types: list[str] = []

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        """The grid of the types that have a `breach_risk`. It is empty if none has."""
        types = sorted(kind.id for kind in snapshot.traffic_types if kind.breach_risk)
        return cls(ingresses=sorted(ingress.node for ingress in snapshot.ingresses) if types else [], types=types)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.ingresses), len(self.types)

    def positions(self) -> tuple[dict[str, int], dict[str, int]]:
        """Each ingress's row, and each type's column."""
        return _positions(self.ingresses), _positions(self.types)

    def table(self, values: Iterable[tuple[tuple[str, str], float]]) -> Rates:
        """Values by (ingress, type) in their cells, and zero in the others."""
        rows, columns = self.positions()
        table = np.zeros(self.shape, np.float32)
        for (ingress, kind), value in values:
            if ingress in rows and kind in columns:
                table[rows[ingress], columns[kind]] = value
        return table

    def flags(self, flows: Iterable[tuple[str, str]]) -> Flags:
        """A table that is True for these flows, each given as (ingress, type)."""
        return self.table((flow, 1) for flow in flows) > 0

    def carry_over(self, table: NDArray[Any], old: "Grid", blank: float = 0) -> NDArray[Any]:
        """Copy a table whose last two axes are on the grid `old` onto this grid. New cells get `blank`."""
        if old == self:
            return table.copy()
        (rows, old_rows), (columns, old_columns) = (
            _shared(self.ingresses, old.ingresses),
            _shared(self.types, old.types),
        )
        carried = np.full((*table.shape[:-2], *self.shape), blank, table.dtype)
        carried[..., rows[:, None], columns] = table[..., old_rows[:, None], old_columns]
        return carried


def to_bytes(header: BaseModel, table: NDArray[Any]) -> bytes:
    """Serialise a model and an array, as a line of JSON followed by NumPy's format."""
    file = BytesIO()
    file.write(header.model_dump_json().encode() + b"\n")
    np.save(file, table, allow_pickle=False)
    return file.getvalue()


def from_bytes(data: bytes, record: np.dtype[np.void]) -> tuple[bytes, Records]:
    """Split what `to_bytes` wrote into its JSON and its array. Fields that an earlier release lacked are zero."""
    file = BytesIO(data)
    header, stored = file.readline(), np.load(file, allow_pickle=False)
    table = np.zeros(stored.shape, record)
    for field in set(stored.dtype.names) & set(record.names or ()):
        table[field] = stored[field]
    return header, table


def _positions(names: list[str]) -> dict[str, int]:
    return {name: position for position, name in enumerate(names)}


def _shared(names: list[str], others: list[str]) -> NDArray[np.intp]:
    """Where the names that both lists have stand in the first, and where in the second."""
    positions = _positions(others)
    pairs = [(position, positions[name]) for position, name in enumerate(names) if name in positions]
    return np.array(pairs, np.intp).reshape(-1, 2).T
