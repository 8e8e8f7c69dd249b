"""The networks in the optional `topohub` package."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from solver.model.errors import InputError, quote, suggest

PREFIX = "topohub:"


def topohub_file(name: str) -> Path:
    """The node-link file of a network, named as `sndlib/polska`, or as `polska` if only one collection has it."""
    files = _files()
    wanted = name.strip().casefold()
    found = [key for key in files if key.casefold() == wanted or key.casefold().endswith(f"/{wanted}")]
    if len(found) > 1:
        raise InputError(f"TopoHub has several networks named {quote(name)}. Use {' or '.join(found[:2])}.")
    if not found:
        names = files if "/" in name else {key.rpartition("/")[2] for key in files}
        hint = suggest(name, sorted(names)) if names else ""
        hint = hint if hint.startswith("Did") else "Names look like topozoo/Abilene or sndlib/polska."
        raise InputError(f"TopoHub has no network {quote(name)}. {hint}")
    return files[found[0]]


@cache
def _files() -> dict[str, Path]:
    package = find_spec("topohub")
    if package is None or package.origin is None:
        raise InputError("TopoHub's networks are an optional extra. Add them with `pip install topohub`.")
    root = Path(package.origin).with_name("data")
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.rglob("*.json"))}
