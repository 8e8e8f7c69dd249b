"""Arrays of numbers or of records: all that Python and compiled code share."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Protocol, Self, TypeVar, cast, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Record = TypeVar("Record", covariant=True)


class RecordArray(Protocol[Record]):
    """A NumPy array, as the type checker should see it. Compiled code reads its rows, and Python its columns."""

    @overload
    def __getitem__(self, row: int, /) -> Record: ...
    @overload
    def __getitem__(self, column: str, /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, rows: NDArray[Any], /) -> Self: ...
    def __setitem__(self, place: int | str | NDArray[Any], values: "ArrayLike | Self", /) -> None: ...
    def __iter__(self) -> Iterator[Record]: ...
    def __len__(self) -> int: ...
    def copy(self) -> Self: ...


def table(layout: type[Record], length: int, /, **columns: ArrayLike) -> RecordArray[Record]:
    """A new array of whole numbers, or of records with this layout. It is zero but for the columns given."""
    records = np.zeros(length, _row(cast(type, layout)))
    for name, values in columns.items():
        records[name] = values
    return cast(RecordArray[Record], records)


def whole_numbers(values: ArrayLike) -> RecordArray[int]:
    """These values as a table of 64-bit integers that compiled code can read."""
    return cast(RecordArray[int], np.ascontiguousarray(values, np.int64))


@cache
def layouts(tables: type) -> dict[str, np.dtype[Any]]:
    """The NumPy type of a row, for each table in a named tuple of tables."""
    return {name: _row(get_args(annotation)[0]) for name, annotation in tables.__annotations__.items()}


@cache
def _row(layout: type) -> np.dtype[Any]:
    return np.dtype(np.int64 if layout is int else list(layout.__annotations__.items()))
