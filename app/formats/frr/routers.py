"""The addresses and segment identifiers that policies name their nodes and links by."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from app.formats.frr.policies import Policy
from app.formats.topology.draft import some
from solver.model.errors import InputError, InputFault, quote
from solver.model.parallels import Hop, link_directions_between
from solver.model.snapshot import Snapshot

MAX_LABELS = 16
"""FRRouting's MPLS_MAX_LABELS. Its command line accepts a longer list, which then overruns a buffer."""

_EXAMPLES = {"address": '"10.0.0.1"', "sid": "16001"}


class RouterAddresses:
    """The address and SID of each node, and the adjacency SIDs of links.

    A later snapshot overrules an earlier one, since the routers have only today's.
    """

    def __init__(self, *snapshots: Snapshot) -> None:
        nodes = {node.id: node for snapshot in snapshots for node in snapshot.nodes}
        self.addresses = {name: node.address for name, node in nodes.items() if node.address is not None}
        self.sids = {name: node.sid for name, node in nodes.items() if node.sid is not None}
        self._waypoints = {name for name, node in nodes.items() if node.waypoint}
        by_hop = {hop: own for snapshot in snapshots for hop, own in link_directions_between(snapshot).items()}
        self._adjacency_sids = {
            hop: (direction.links[0].adjacency_sids or {}).get(hop[0])
            for hop, own in by_hop.items()
            for direction in own
            if not direction.waypoint
        }
        self._parallel = {hop for hop, own in by_hop.items() if len(own) > 1}

    def labels(self, head_end: str, hops: tuple[str, ...]) -> list[int]:
        """The labels of a path: for each real link its adjacency SID, or else the node SID of its far end.

        A waypoint is no router, so the two hops through one take a single label.
        """
        return [self._adjacency_sids.get(hop) or self.sids[end] for hop, end in self._steps(head_end, hops)]

    def check(self, policies: list[Policy]) -> None:
        """Raise `InputError` unless these policies can be written.

        Both ends of a policy need an address of their own, and each hop needs a label that leads only along it. Between
        nodes that parallel links join, that must be an adjacency SID, on the quickest link too.
        """
        ends = {node for policy in policies for node in (policy.head_end, policy.endpoint)}
        paths = {(policy.head_end, candidate.hops) for policy in policies for candidate in policy.candidates}
        steps = {step for path in paths for step in self._steps(*path) if not self._adjacency_sids.get(step[0])}
        unclear = {(hop, end) for hop, end in steps if (hop[0], end) in self._parallel}
        if problems := [
            *self._long_paths(policies),
            *_faults("address", self.addresses, ends),
            *_faults("sid", self.sids, {end for _, end in steps - unclear}),
            *_parallel_link_faults(sorted(unclear)),
            *self._shared_adjacency_sids({hop[0] for path in paths for hop, _ in self._steps(*path)}),
        ]:
            raise InputError(problems)

    def _steps(self, head_end: str, hops: tuple[str, ...]) -> Iterator[tuple[Hop, str]]:
        """Each hop on which a router sends, with the next router. A waypoint is not a router."""
        sent = (hop for hop in pairwise((head_end, *hops)) if hop[0] not in self._waypoints)
        return zip(sent, (node for node in hops if node not in self._waypoints), strict=False)

    def _shared_adjacency_sids(self, senders: set[str]) -> Iterator[InputFault]:
        """A fault for each label that several links of one router share, as it would spread packets over them all."""
        ends: dict[tuple[str, int], list[str]] = defaultdict(list)
        for (start, end), sid in sorted(self._adjacency_sids.items()):
            if sid and start in senders:
                ends[start, sid].append(end)
        for (start, sid), names in ends.items():
            if len(names) > 1:
                links = f"the links from {quote(start)} to {some(names)}"
                yield InputFault((), f"{links} share the adjacency SID {sid}. Give each its own.")

    def _long_paths(self, policies: list[Policy]) -> Iterator[InputFault]:
        for policy in policies:
            hops = max(len(list(self._steps(policy.head_end, candidate.hops))) for candidate in policy.candidates)
            if hops > MAX_LABELS:
                yield InputFault(
                    (),
                    f"a path of {quote(policy.traffic_type)} from {quote(policy.head_end)} to {quote(policy.endpoint)} "
                    f"has {hops} hops, and FRRouting pushes at most {MAX_LABELS} labels. Pin the flow to nearer hosts, "
                    "and plan again.",
                )


def _parallel_link_faults(steps: list[tuple[Hop, str]]) -> Iterator[InputFault]:
    """A fault for each hop over parallel links that has no adjacency SID to choose among them."""
    for sid, ((start, next_node), end) in enumerate(steps, start=15001):
        link = (
            f'{{"source": {quote(start)}, "target": {quote(next_node)}, "adjacency_sids": {{{quote(start)}: {sid}}}}}'
        )
        yield InputFault(
            (),
            f"parallel links run from {quote(start)} to {quote(end)}, and a node SID cannot choose among them. Give "
            f'the adjacency SID of the planned one, as in "links": [{link}].',
        )


def _faults(field: str, values: Mapping[str, object], needed: set[str]) -> Iterator[InputFault]:
    """A fault for the `needed` nodes that lack this field, and for each value that one of them shares with another."""
    if missing := sorted(needed - values.keys()):
        verb = "has" if len(missing) == 1 else "have"
        yield InputFault(
            (),
            f"{some(missing)} {verb} no {field}, which the routing policies need. Give each node one, as in "
            f'"nodes": [{{"id": {quote(missing[0])}, "{field}": {_EXAMPLES[field]}}}].',
        )
    owners: dict[object, list[str]] = defaultdict(list)
    for name, value in values.items():
        owners[value].append(name)
    # A node on no path counts too, since it would draw the packets that are meant for its twin.
    for value, names in owners.items():
        if len(names) > 1 and needed.intersection(names):
            yield InputFault((), f"{some(sorted(names))} share the {field} {value}. Give each node its own.")
