"""Merges a change into a snapshot."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from solver.model.clocks import Clocks
from solver.model.errors import InputError, InputFault, parse, quote, suggest
from solver.model.fields import Input
from solver.model.partial import Change, RiskChange
from solver.model.risks import deciding_risks
from solver.model.snapshot import Snapshot

Key = tuple[str, ...]
Location = tuple[str | int, ...]
Fields = dict[str, Any]


class _ListRule(NamedTuple):
    """How one of a snapshot's lists merges: an entry's noun, the fields that identify it, and those a new one needs."""

    noun: str
    key_fields: Key
    required: Key


_LISTS = {
    "links": _ListRule("link", ("source", "target"), ("bandwidth_gbps",)),
    "traffic_types": _ListRule("traffic type", ("id",), ("max_latency_ms",)),
    "ingresses": _ListRule("ingress", ("node",), ("capacity_gbps", "traffic_gbps")),
    "nodes": _ListRule("node", ("id",), ()),
}


class Merged(NamedTuple):
    """The result of merging a change: the new snapshot, and the values that came too late to be merged."""

    snapshot: Snapshot
    skipped: list[str]
    """The paths, within the change, of values that were older than the stored ones."""


def apply_change(snapshot: Snapshot, change: object) -> Snapshot:
    """Returns a new snapshot with a change, given as JSON data, merged in whatever its time. Raises `InputError`."""
    return merge_change(snapshot, parse(Change, change), Clocks()).snapshot


def merge_change(snapshot: Snapshot, change: Change, clocks: Clocks) -> Merged:
    """Merges a change into a copy of a snapshot, but skips each value that is older than the stored one.

    `clocks` says when each stored value was observed, and is updated in place. Raises `InputError`.
    """
    merge = _Merge(snapshot, change, clocks)
    return Merged(merge.result(), list(dict.fromkeys(merge.skipped)))


class _Merge:
    """One merge in progress.

    Entries that the change leaves alone stay models, which pydantic does not validate again.
    """

    def __init__(self, snapshot: Snapshot, change: Change, clocks: Clocks) -> None:
        self.before, self.change, self.clocks = snapshot, change, clocks
        self.known_nodes = snapshot.node_ids()
        self.skipped: list[str] = []
        self.sources: dict[str, list[int | None]] = {}
        """For each entry of a merged list, the index of the change's entry that touched it."""

    def result(self) -> Snapshot:
        values = self.change.model_dump(exclude_unset=True, exclude={"risks"})
        document = {field: value for field, value in self.before if field in self.before.model_fields_set}
        document |= {field: value.to_dict() for field, value in document.items() if isinstance(value, Input)}
        for field in _LISTS:
            if values.get(field) is not None:
                document[field] = self._merge_list(field, values.pop(field))
        if moment := values.get("observed_at"):
            document["observed_at"] = max(values.pop("observed_at"), self.before.observed_at or moment)
        self._merge_object(document, values, (), ())
        if self.change.risks:
            self._merge_risks(document, self.change.risks)
        try:
            after = parse(Snapshot, document)
        except InputError as error:
            raise InputError(map(self._locate, error.problems)) from None
        if (strays := InputError(self._stray_names(after))).problems:
            raise strays
        return after

    def _merge_object(self, target: Fields, values: Fields, path: Key, location: Location) -> None:
        for field, value in values.items():
            if isinstance(value, dict) and isinstance(target.get(field), dict):
                self._merge_object(target[field], value, (*path, field), (*location, field))
            elif self._admit((*path, field), (*location, field)):
                if value is None:
                    target.pop(field, None)
                else:
                    target[field] = _without_nulls(value)

    def _admit(self, path: Key, location: Location, *aliases: Key) -> bool:
        """Whether a value is recent enough to be stored. Either its time or its skipping is noted."""
        if any(self.clocks.has_newer(known_as, self.change.observed_at) for known_as in (path, *aliases)):
            self.skipped.append(InputFault(location, "").field)
            return False
        self.clocks.stamp(path, self.change.observed_at)
        return True

    def _merge_list(self, field: str, changes: list[Fields]) -> list[Input | Fields]:
        names = _LISTS[field].key_fields
        entries: dict[Key, Any] = {
            tuple(getattr(entry, name) for name in names): entry for entry in getattr(self.before, field)
        }
        sources: dict[Key, int] = {}
        for index, values in enumerate(changes):
            given = tuple(values[name] for name in names)
            key = _stored_key(entries, given)
            if key in sources:
                message = f"duplicate of {field}[{sources[key]}]. Merge them into one."
                raise InputError([InputFault((field, index), message)])
            self._merge_entry(entries, key, values, field, index)
            if key in entries:
                if key != given and values.get("directed") and entries[key].get("directed"):
                    # A link that becomes directed runs the way that the change names it.
                    entries[given] = entries.pop(key) | dict(zip(names, given, strict=True))
                    key = given
                sources[key] = index
        self.sources[field] = [sources.get(key) for key in entries]
        return list(entries.values())

    def _merge_entry(self, entries: dict[Key, Any], key: Key, values: Fields, field: str, index: int) -> None:
        shape, location, path = _LISTS[field], (field, index), (field, json.dumps(key))
        identity = dict(zip(shape.key_fields, key, strict=True))
        rest = {name: value for name, value in values.items() if name not in identity and name != "remove"}
        if key in entries or (field == "nodes" and key[0] in self.known_nodes):
            if isinstance(entries.get(key), Input):
                entries[key] = entries[key].to_dict()
            if not values.get("remove"):
                self._merge_object(entries.setdefault(key, identity), rest, path, location)
            elif self._admit(path, location):
                entries.pop(key, None)
            return
        aliases = [] if values.get("directed") else [(field, json.dumps(key[::-1]))]
        if self._admit(path, location, *aliases):
            missing = [name for name in shape.required if rest.get(name) is None]
            if values.get("remove") or missing:
                cure = "" if values.get("remove") else f" To add it, also give {' and '.join(missing)}."
                raise InputError([InputFault(location, self._unknown(field, key, entries) + cure)])
            entries[key] = identity | _without_nulls(rest)

    def _merge_risks(self, document: Fields, risks: list[RiskChange]) -> None:
        """Sets `up` on the members of each shared risk that the change names.

        The risk has no state or time of its own.
        """
        places: dict[Key, tuple[str, int]] = {}
        named: dict[Key, list[str]] = {}
        for field in "nodes", "links":
            if field in document:
                document[field] = list(document[field])
            for position, entry in enumerate(document.get(field, ())):
                values = entry if isinstance(entry, dict) else vars(entry)
                key = tuple(values[name] for name in _LISTS[field].key_fields)
                places[key], named[key] = (field, position), values.get("risks") or []
        for key, index in deciding_risks(risks, named).items():
            field, position = places[key]
            own = self.sources[field][position] if field in self.sources else None
            if own is None or "up" not in getattr(self.change, field)[own].model_fields_set:
                if isinstance(entry := document[field][position], Input):
                    entry = document[field][position] = entry.to_dict()
                self._merge_object(entry, {"up": risks[index].up}, (field, json.dumps(key)), ("risks", index))

    def _unknown(self, field: str, key: Key, entries: dict[Key, Any]) -> str:
        if field in ("traffic_types", "ingresses"):
            return f"unknown {_LISTS[field].noun} {quote(key[0])}. {suggest(key[0], [name for (name,) in entries])}"
        for name in key:
            if name not in self.known_nodes:
                return self._unknown_node(name)
        return f"there is no link from {quote(key[0])} to {quote(key[1])}. Check its ends."

    def _unknown_node(self, name: str) -> str:
        return f"unknown node {quote(name)}. {suggest(name, sorted(self.known_nodes))}"

    def _stray_names(self, after: Snapshot) -> Iterator[InputFault]:
        """Finds new node ids that would pass validation, but are most likely mistyped."""
        listed = {node.id for node in self.change.nodes or () if node.id not in self.known_nodes}
        entering = {ingress.node for ingress in after.ingresses}
        if listed:
            named = entering | {end for link in after.links for end in (link.source, link.target)}
            for node, index in zip(after.nodes, self.sources["nodes"], strict=True):
                if index is not None and node.id in listed and node.id not in named:
                    cure = " A new node needs a link or an ingress in the same change."
                    yield InputFault(("nodes", index, "id"), self._unknown_node(node.id) + cure)
        for link, index in zip(after.links, self.sources.get("links", ()), strict=False):
            if index is not None and not link.up:
                for end, name in ("source", link.source), ("target", link.target):
                    if not any(name in names for names in (self.known_nodes, listed, entering)):
                        yield InputFault(("links", index, end), self._unknown_node(name))

    def _locate(self, problem: InputFault) -> InputFault:
        """Restate a problem of the merged snapshot in terms of the change, which is what the user wrote."""
        match problem.location:
            case (str(field), int(position), *rest) if field in _LISTS or self.change.pins is None:
                if field in self.sources and (index := self.sources[field][position]) is not None:
                    return InputFault((field, index, *rest), problem.message)
                return InputFault((), f"the change would break the snapshot's {problem}")
        return problem


def _stored_key(entries: dict[Key, Any], key: Key) -> Key:
    """Returns the key under which an entry is stored. An undirected link may be named by its ends in either order."""
    if key in entries or (reverse := entries.get(key[::-1])) is None:
        return key
    directed = reverse.get("directed") if isinstance(reverse, dict) else reverse.directed
    return key if directed else key[::-1]


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {field: _without_nulls(inner) for field, inner in value.items() if inner is not None}
    return value
