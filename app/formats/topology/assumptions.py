"""The notes that tell a user which defaults an import has used.

A default is filled in before it is known whether anything will use it: every site may have its own price, or a traffic
type may have no traffic. So each note waits until the snapshot is complete, and is then worded for the types or sites
that use the default. If there are none, the note is left out.
"""

from collections.abc import Callable, Iterable

from app.formats.text import Report
from solver.model.snapshot import Snapshot

Wording = str | Callable[[list[str]], str]
"""A note, or a function that words one for the ids of the traffic types or sites that it concerns."""


class Assumptions:
    """Collects the defaults of one import, and then reports those that the finished snapshot uses."""

    def __init__(self) -> None:
        self._notes: list[Callable[[Snapshot], str | None]] = []

    def add(self, note: str, if_: Callable[[Snapshot], bool] = lambda _: True) -> None:
        """Record a default of the whole network. It is reported if the finished snapshot passes the test `if_`."""
        self._notes.append(lambda snapshot: note if if_(snapshot) else None)

    def for_types(self, ids: Iterable[str], wording: Wording) -> None:
        """Record a default that these traffic types took. It is reported for those of them that are in use."""
        self._for_those_in_use(list(ids), types_in_use, wording)

    def for_hosts(self, ids: Iterable[str], wording: Wording) -> None:
        """Record a default that these nodes took. It is reported for those of them that may process traffic."""
        self._for_those_in_use(list(ids), hosts_in_use, wording)

    def tell(self, snapshot: Snapshot, report: Report) -> None:
        """Report each default that this snapshot uses, in the order in which they were recorded."""
        for word in self._notes:
            if note := word(snapshot):
                report(note)

    def _for_those_in_use(self, ids: list[str], in_use: Callable[[Snapshot], set[str]], wording: Wording) -> None:
        def word(snapshot: Snapshot) -> str | None:
            used = in_use(snapshot)
            concerned = [name for name in ids if name in used]
            if not concerned:
                return None
            return wording if isinstance(wording, str) else wording(concerned)

        if ids:
            self._notes.append(word)


def types_in_use(snapshot: Snapshot) -> set[str]:
    """The traffic types that an ingress lists. If no ingress lists any, all types wait for telemetry, and all count."""
    listed = {kind for ingress in snapshot.ingresses for kind in ingress.traffic_gbps}
    return listed or {kind.id for kind in snapshot.traffic_types}


def nodes_with_compute(snapshot: Snapshot) -> set[str]:
    """The nodes that have a level above 0, of their own or by default."""
    own = {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None}
    return {name for name in snapshot.node_ids() if any(own.get(name, snapshot.compute.levels_gbps))}


def hosts_in_use(snapshot: Snapshot) -> set[str]:
    """The nodes that have compute and may process a type that is in use. One that is down counts, as it may return."""
    hosts, used = nodes_with_compute(snapshot), types_in_use(snapshot)
    allowed = [kind.hosts for kind in snapshot.traffic_types if kind.id in used]
    if not allowed or None in allowed:
        return hosts
    return hosts & {name for names in allowed for name in names or ()}


def has_prices(snapshot: Snapshot) -> bool:
    """Whether a plan can cost anything, so that a cost weight has something to weigh."""
    usual, listed = snapshot.compute, {node.id: node for node in snapshot.nodes}

    def is_priced(name: str) -> bool:
        own = listed.get(name, usual)
        unit_cost = usual.unit_cost if own.unit_cost is None else own.unit_cost
        return bool(unit_cost or (usual.fixed_cost if own.fixed_cost is None else own.fixed_cost))

    return any(link.unit_cost for link in snapshot.links) or any(map(is_priced, hosts_in_use(snapshot)))
