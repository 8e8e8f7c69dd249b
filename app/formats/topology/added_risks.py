"""Adds shared risks to a network by naming their members, for links and nodes whose files do not list them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import permutations

from app.formats.places import Places
from app.formats.text import Report
from app.formats.topology.draft import counted, some
from solver.model.errors import InputError, parse, quote, suggest
from solver.model.parallels import Hop, LinkDirection, link_directions_between
from solver.model.snapshot import Snapshot

Ends = frozenset[str]
"""The two ends of a link, in either direction, or the one id of a node."""


def with_shared_risks(snapshot: Snapshot, members: Mapping[str, Sequence[str]], report: Report) -> Snapshot:
    """Returns the snapshot with each shared risk added to its members, which keep those that they have.

    `members` has, by the id of a shared risk, the ids of nodes and links written as `a - b`.
    """
    places, nodes, directions = Places(snapshot), snapshot.node_ids(), link_directions_between(snapshot)
    added: dict[Ends, list[str]] = defaultdict(list)
    for risk, names in members.items():
        try:
            found = dict.fromkeys(ends for name in names for ends in _named(name, places, nodes))
        except InputError as error:
            raise InputError(f"--shared-risks: {error}") from None
        for ends in found:
            added[ends].append(risk)
        sizes = [len(ends) for ends in found]
        counts = [counted(sizes.count(size), noun) for size, noun in ((2, "link"), (1, "node")) if size in sizes]
        report(f"Added the shared risk {quote(risk)} to {' and '.join(counts)}.")
        if beside := [name for ends in found for name in _waypoints_between(ends, directions) if name not in names]:
            report(
                f"warning: parallel links stay outside {quote(risk)}. If they share it, name them too: {some(beside)}."
            )

    document = snapshot.to_dict()
    listed = {node["id"]: node for node in document.get("nodes", ())}
    for ends, risks in added.items():
        if len(ends) == 1:
            [name] = ends
            node = listed.setdefault(name, {"id": name})
            node["risks"] = list(dict.fromkeys([*node.get("risks", ()), *risks]))
    for link in document["links"]:
        if risks := added.get(frozenset((link["source"], link["target"])), []):
            link["risks"] = list(dict.fromkeys([*link.get("risks", ()), *risks]))
    return parse(Snapshot, document | {"nodes": list(listed.values())})


def _named(name: str, places: Places, nodes: Collection[str]) -> list[Ends]:
    if name in nodes:
        return [frozenset([name])]
    try:
        return [frozenset(link) for link in places.read("link", name)]
    except InputError:
        if " " in name:
            raise
        raise InputError(f'{quote(name)} is no node, nor a link as in "a - b". {suggest(name, nodes)}') from None


def _waypoints_between(ends: Ends, directions: Mapping[Hop, Sequence[LinkDirection]]) -> list[str]:
    """The waypoints of the links that run parallel to this one. A node has none."""
    parallel = (direction for hop in permutations(ends, 2) for direction in directions.get(hop, ()))
    return sorted({direction.waypoint for direction in parallel if direction.waypoint})
