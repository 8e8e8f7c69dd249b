"""The processor that the kernel is compiled for."""

from contextlib import suppress
from typing import Any

from llvmlite import binding as llvm


def describe_processor() -> tuple[str, str, str]:
    """This processor's system, model and features. Machine code fits another only if all three are the same."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on every system.
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def this_processor() -> Any:
    """LLVM's target machine for this processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    system, model, features = describe_processor()
    return llvm.Target.from_triple(system).create_target_machine(model, features, opt=3, jit=True)
