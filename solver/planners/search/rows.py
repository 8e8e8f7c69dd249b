"""Quick copies of the search's tables. NumPy copies records field by field, which takes several times as long."""

from typing import cast

import numpy as np

from solver.planners.search.kernel.tables import Record, RecordArray
from solver.problem.arrays import Ints


def copy_of(table: RecordArray[Record]) -> RecordArray[Record]:
    """A copy of a table, made byte by byte."""
    records = np.asarray(table)
    return cast(RecordArray[Record], records.view(np.uint8).copy().view(records.dtype))


def rows_of(table: RecordArray[Record], rows: Ints) -> RecordArray[Record]:
    """A copy of these rows of a table."""
    return cast(RecordArray[Record], np.asarray(table).take(rows))


def put_rows(table: RecordArray[Record], rows: Ints, values: RecordArray[Record]) -> None:
    """Overwrites these rows of a table."""
    np.asarray(table).put(rows, np.asarray(values))


def blank_like(table: RecordArray[Record]) -> RecordArray[Record]:
    """A table of the same shape that is not initialised, for scratch space that is written before it is read."""
    return cast(RecordArray[Record], np.empty_like(table))
