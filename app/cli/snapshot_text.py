"""A snapshot as JSON that a person can read, edit and diff: one node, link or ingress a line."""

import json
from typing import Any

from solver.model.snapshot import Snapshot


def snapshot_text(snapshot: Snapshot) -> str:
    """The snapshot as JSON, with each entry of a list on a line of its own."""
    fields = (f'  "{name}": {_field(value)}' for name, value in _tidy(snapshot.to_dict()).items())
    return "{\n" + ",\n".join(fields) + "\n}"


def _field(value: Any) -> str:
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"    {json.dumps(entry, ensure_ascii=False)}" for entry in value) + "\n  ]"
    return json.dumps(value, ensure_ascii=False)


def _tidy(value: Any) -> Any:
    """JSON data with whole numbers as integers, so that 100.0 is written as 100."""
    if isinstance(value, dict):
        return {key: _tidy(member) for key, member in value.items()}
    if isinstance(value, list):
        return list(map(_tidy, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
