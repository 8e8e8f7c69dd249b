"""The change that leads from one snapshot to another."""

from typing import Any

from solver.model.snapshot import Snapshot

_KEYS = {"nodes": ("id",), "links": ("source", "target"), "traffic_types": ("id",), "ingresses": ("node",)}

Fields = dict[str, Any]


def change_between(before: Snapshot, after: Snapshot) -> Fields:
    """Returns the change, as JSON data, with which `apply_change` turns `before` into `after`."""
    old, new = (each.model_dump(mode="json", exclude_defaults=True) for each in (before, after))
    lists = {field: _entries(old.pop(field, []), new.pop(field, []), names) for field, names in _KEYS.items()}
    return {field: entries for field, entries in lists.items() if entries} | _fields(old, new)


def _entries(before: list[Fields], after: list[Fields], names: tuple[str, ...]) -> list[Fields]:
    old, new = ({tuple(entry[name] for name in names): entry for entry in each} for each in (before, after))
    changes = {}
    for key, entry in new.items():
        # A change names a link that serves both directions by its ends in either order.
        was = (
            key[::-1] if key not in old and key[::-1] not in new and not old.get(key[::-1], {}).get("directed") else key
        )
        if (had := old.pop(was, None)) != entry:
            changes[key] = _fields(had or {}, entry)
    removed = {key: {"remove": True} for key in old}
    return [dict(zip(names, key, strict=True)) | fields for key, fields in (removed | changes).items()]


def _fields(old: Fields, new: Fields) -> Fields:
    changed: Fields = dict.fromkeys(field for field in old if field not in new)
    for field, value in new.items():
        if (had := old.get(field)) != value:
            changed[field] = _fields(had, value) if isinstance(had, dict) and isinstance(value, dict) else value
    return changed
