"""The kernel's machine code, which is compiled once and kept on disk. Loading it takes no Numba."""

import hashlib
import logging
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from solver.planners.search.kernel.processor import describe_processor

_KERNEL = Path(__file__).parent / "kernel"
_SOURCES = [*sorted(_KERNEL.glob("*.py")), _KERNEL.parents[2] / "problem" / "equations.py"]
_CHECKSUM_BYTES = hashlib.sha256().digest_size

_log = logging.getLogger("solver.compiling")


@cache
def machine_code() -> bytes:
    """The kernel as an object file: read from disk if it is there, and otherwise compiled and stored."""
    name = file_name()
    places = [folder / name for folder in _folders()]
    if code := next(filter(None, map(_read, places)), None):
        return code
    _log.info("Compiling the search for this processor. That is done once, and takes 10 to 20 s.")
    code = compile_anew()
    for place in places:
        if _write(place, code):
            break
    return code


def file_name() -> str:
    """The name of the stored code. It changes with Numba, llvmlite, the sources and the processor, so none is stale."""
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES)) + repr(describe_processor()).encode())
    return f"search-numba{version('numba')}-llvmlite{version('llvmlite')}-{digest.hexdigest()[:16]}.bin"


def _folders() -> list[Path]:
    """The folders in which the code may be stored. The first that can be written to is used."""
    folders = [Path(chosen)] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else []
    folders.append(_KERNEL / "__pycache__")
    with suppress(RuntimeError):  # The user has no home.
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sliceplan")
    return folders


def _read(place: Path) -> bytes | None:
    """The code in this file, or None if the file is absent or its checksum is wrong."""
    try:
        stored = place.read_bytes()
    except OSError:
        return None
    checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _write(place: Path, code: bytes) -> bool:
    """Stores the code atomically, since other processes may be reading. False if the folder cannot be written to."""
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=place.parent) as folder:
            draft = Path(folder, place.name)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(place)
    except OSError:
        return False
    return True


def compile_anew() -> bytes:
    """Compiles the kernel, and returns the object file.

    That is done in another process, since it needs settings of Numba that would hold for all of this one.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join([str(_KERNEL.parents[3]), *sys.path])}
    command = [sys.executable, "-P", "-m", f"{__package__}.kernel.compiling"]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace")
        raise RuntimeError(f"Compiling the search ended with code {done.returncode}.\n{said}")
    return done.stdout


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    machine_code()
