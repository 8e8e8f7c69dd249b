"""Describes this machine, for the line above a table of measured times."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def describe_machine() -> str:
    """One line with the processor, its cores and load, and the versions of Python and sliceplan."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{_processor()}, {cores} cores, load {os.getloadavg()[0]:.1f}; {platform.system()}, "
        f"Python {platform.python_version()}, sliceplan {version('sliceplan')}"
    )


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.+)$", details.read_text() if details.exists() else "", re.MULTILINE)
    return model[1] if model else platform.machine()
