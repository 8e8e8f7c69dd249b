"""Lets compiled functions take a named tuple of tables by reference: as a pointer to each table's address and length.

Numba passes a tuple by value, seven words an array. For the search's state, that copying would take most of a move's
time.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from solver.planners.search.kernel.tables import layouts


class Borrowed(types.Type):  # type: ignore[misc]
    """The Numba type of such a reference. Compiled code reads its tables as it would the named tuple's fields."""

    def __init__(self, owner: type) -> None:
        self.tables = {name: types.Array(numba.from_dtype(row), 1, "C") for name, row in layouts(owner).items()}
        super().__init__(f"Borrowed({owner.__name__})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, borrowed: Borrowed) -> None:
        super().__init__(manager, borrowed, cgutils.intp_t.as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Borrowed

    def generic_resolve(self, borrowed: Borrowed, name: str) -> Any:
        return borrowed.tables[name]


def _load_table(context: Any, builder: Any, borrowed: Borrowed, words: Any, name: str) -> Any:
    """Emits the LLVM code that rebuilds one table, as a Numba array, from its address and length."""
    kind, first = borrowed.tables[name], 2 * list(borrowed.tables).index(name)
    address, length = (builder.load(cgutils.gep_inbounds(builder, words, first + word)) for word in (0, 1))
    for word in address, length:
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    array = context.make_array(kind)(context, builder)
    size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


register_model(Borrowed)(_Model)
infer_getattr(_Fields)
lower_getattr_generic(Borrowed)(_load_table)
