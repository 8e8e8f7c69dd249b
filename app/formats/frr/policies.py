"""Works out which policies each router needs. RFC 9256 identifies one by its head end, colour and endpoint.

A flow becomes a policy from its ingress to its host, or the other way if it is downlink. A flow that is processed at
its ingress needs none. A backup on the same host is another candidate path of that policy. A backup on another host has
another endpoint, and so a standby policy.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from zlib import crc32

from solver.model.errors import InputError, InputFault, quote
from solver.model.plan import Flow, Plan
from solver.model.snapshot import Snapshot, TrafficType

_LAST_COLOUR = 2**31 - 1
"""The highest colour that is used. A colour has 32 bits, but some tools read it with a sign."""


class CandidatePath(NamedTuple):
    """One path that a policy may send a flow's packets on."""

    rank: int
    """0 for the planned path, and from 1 for its backups."""
    hops: tuple[str, ...]
    """The nodes after the head end, in the order in which packets reach them."""


@dataclass
class Policy:
    """The paths of one traffic type between two nodes."""

    head_end: str
    endpoint: str
    traffic_type: str
    candidates: list[CandidatePath] = field(default_factory=list)

    @property
    def is_standby(self) -> bool:
        """Whether it leads to or from a host that the flow uses only after a failure."""
        return self.candidates[0].rank > 0


def colour_of(traffic_type: str) -> int:
    """A traffic type's colour. It follows from the id alone, so it outlasts any change to the other types.

    It is never 0, which would mean no colour.
    """
    return crc32(traffic_type.encode()) % _LAST_COLOUR + 1


def routing_policies(snapshot: Snapshot, plan: Plan, head_end: str | None = None) -> list[Policy]:
    """The policies of all head ends, or of one, in an order that the order of the plan's lists does not affect."""
    kinds = {kind.id: kind for kind in snapshot.traffic_types}
    policies: dict[tuple[str, str, str], Policy] = {}
    split = []
    for flow in plan.flows:
        for rank, path in _paths(flow, kinds[flow.traffic_type]):
            if len(path) > 1 and head_end in (None, path[0]):
                key = path[0], flow.traffic_type, path[-1]
                policy = policies.setdefault(key, Policy(path[0], path[-1], flow.traffic_type))
                policy.candidates.append(CandidatePath(rank, tuple(path[1:])))
                if len(flow.pieces) > 1:
                    split.append(flow)
    ordered = [policies[key] for key in sorted(policies)]
    if problems := [*_splits(split), *_shared_colours(kinds)]:
        raise InputError(problems)
    return ordered


def _paths(flow: Flow, kind: TrafficType) -> Iterator[tuple[int, list[str]]]:
    """Each path with its rank, in the direction of the packets. A plan writes them all from the ingress."""
    for piece in flow.pieces:
        paths = [piece.path, *(backup.path for backup in piece.backups or ())]
        for rank, path in enumerate(paths):
            yield rank, path[::-1] if kind.direction == "downlink" else path


def _splits(flows: list[Flow]) -> Iterator[InputFault]:
    """A fault for each traffic type that has one of these split flows."""
    examples = {flow.traffic_type: flow for flow in reversed(flows)}
    for kind, flow in sorted(examples.items()):
        yield InputFault(
            (),
            f"the plan splits {quote(kind)} at {quote(flow.ingress)} into {len(flow.pieces)} pieces, and pathd cannot "
            'share traffic among paths. Give this traffic type "split": false, and plan again.',
        )


def _shared_colours(kinds: Iterable[str]) -> Iterator[InputFault]:
    owners: dict[int, str] = {}
    for kind in kinds:
        if (owner := owners.setdefault(colour_of(kind), kind)) != kind:
            yield InputFault((), f"the traffic types {quote(owner)} and {quote(kind)} get the same colour. Rename one.")
