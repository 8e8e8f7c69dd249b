"""Finds the nodes and links that a change takes down, or brings back, by the ids of their shared risks."""

from collections.abc import Iterator, Mapping, Sequence

from solver.model.errors import InputError, InputFault, quote, suggest
from solver.model.partial import RiskChange

NodeOrLink = tuple[str, ...]
"""A node's id alone, or a link's source and target."""


def deciding_risks(changes: Sequence[RiskChange], named: Mapping[NodeOrLink, Sequence[str]]) -> dict[NodeOrLink, int]:
    """Returns, for each node and link that the changes concern, the index of the change that decides whether it is up.

    `named` has the shared risks of every node and link. A shared risk of a one-way link takes the reverse link too, as
    it does in a plan. A shared risk that is down outweighs one that is back. Raises `InputError`.
    """
    if (faults := InputError(_faults(changes, {risk for risks in named.values() for risk in risks}))).problems:
        raise faults
    indices = {change.id: index for index, change in enumerate(changes)}
    deciding = {}
    for member, own in named.items():
        if concerning := [indices[risk] for risk in (*own, *named.get(member[::-1], ())) if risk in indices]:
            deciding[member] = min(concerning, key=lambda index: changes[index].up is not False)
    return deciding


def _faults(changes: Sequence[RiskChange], known: set[str]) -> Iterator[InputFault]:
    seen: dict[str, int] = {}
    for index, change in enumerate(changes):
        if (first := seen.setdefault(change.id, index)) != index:
            yield InputFault(("risks", index), f"duplicate of risks[{first}]. Keep one of them.")
        elif change.id not in known:
            cure = suggest(change.id, sorted(known)) if known else 'No node or link has any "risks" yet.'
            yield InputFault(("risks", index, "id"), f"unknown risk {quote(change.id)}. {cure}")
