"""Writes the kernel's machine code to standard output. `machine_code` runs this in a process of its own.

Numba would optimise each function anew with all that it calls. So that is turned off, and the whole is optimised once.
"""

import inspect
import sys
from typing import Any

import numba
from llvmlite import binding as llvm

from solver.planners.search.kernel import anneal, paths, weights
from solver.planners.search.kernel.borrowing import Borrowed
from solver.planners.search.kernel.processor import this_processor

_ENTRIES = anneal.start, anneal.complete, anneal.revise, anneal.anneal, weights.reprice, paths.trace
_NUMBERS = {int: numba.int64, float: numba.float64}


def object_file() -> bytes:
    """Compiles the kernel's entry points, links them into one module, and returns its optimised machine code."""
    compiled = {entry.__name__: _compiled(entry) for entry in _ENTRIES}
    whole = llvm.parse_assembly("")
    for result in compiled.values():
        module = llvm.parse_assembly(result.library.get_llvm_str())
        for symbol in *module.functions, *module.global_variables:
            if not symbol.is_declaration:
                symbol.linkage = "weak_odr"  # Entries share much, and one copy of each function will do.
        whole.link_in(module)
    for name, result in compiled.items():
        whole.get_function(result.fndesc.llvm_func_name).name = name
    for symbol in *whole.functions, *whole.global_variables:
        if not symbol.is_declaration:
            symbol.linkage = "external" if symbol.name in compiled else "internal"
    processor = this_processor()
    passes = llvm.create_pass_builder(processor, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(whole, passes)
    return bytes(processor.emit_object(whole))


def _compiled(entry: Any) -> Any:
    kinds = [parameter.annotation for parameter in inspect.signature(entry.py_func).parameters.values()]
    signature = tuple(_NUMBERS.get(kind) or Borrowed(kind) for kind in kinds)
    entry.compile(signature)
    return entry.overloads[signature]


if __name__ == "__main__":
    sys.stdout.buffer.write(object_file())
