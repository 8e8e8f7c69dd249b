"""What a plan uses of a network's sites, radios, links and budget, and how much of each is left."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from app.records.diff.changes import Route
from app.records.diff.decisions import Differences, FlowKey, PlanIndex, PoolKey
from app.records.diff.order import Firmness, Resource
from solver.model.outages import Outages, planned_outages
from solver.model.plan import Piece
from solver.model.snapshot import Snapshot

BUDGET = Resource(Firmness.PREFERENCE, "budget")


def booking(kind: str, node: str) -> Resource:
    """The resource that a slice or pool of this kind takes: the node's radio, or its compute level."""
    return Resource(Firmness.LIMIT, "compute" if kind == "pool" else kind, (node,))


def load(node: str) -> Resource:
    """The resource that traffic takes on a site: its level, counted against actual load and not against slices."""
    return Resource(Firmness.LIMIT, "load", (node,))


def _pool_load(pool: PoolKey) -> Resource:
    return Resource(Firmness.PREFERENCE, "pool load", pool)


def _link(hop: tuple[str, str]) -> Resource:
    return Resource(Firmness.PREFERENCE, "link", hop)


class ResourceUse:
    """Tells how large each resource is while a diff is applied, and how much of it plans and flows use.

    It goes by the later plan's snapshot and rates, which are those of the network at that time. Without a snapshot, it
    knows only of slices and levels.
    """

    def __init__(self, changed: Differences, snapshot: Snapshot | None) -> None:
        self._changed, self._snapshot = changed, snapshot
        self._outages = Outages(snapshot, besides=planned_outages(changed.new.plan)) if snapshot else None
        self._kinds = {kind.id: kind for kind in snapshot.traffic_types} if snapshot else {}
        self.down = self._outages.nodes if self._outages else set()

    def is_cut(self, key: FlowKey, routes: Iterable[Route | Piece]) -> bool:
        """Whether a failure has cut any of these routes of the flow. An outage in the calendar is not a failure."""
        return any(self._outages and self._outages.cut(key[1], route.path) for route in routes)

    def loads(self, key: FlowKey, routes: Iterable[Route | Piece]) -> Iterator[tuple[Resource, float]]:
        """What a flow on these routes puts on sites, pools and links. A path that is cut carries nothing."""
        if (kind := self._kinds.get(key[1])) is None:
            return
        rate = (self._changed.new.flows.get(key) or self._changed.old.flows[key]).rate_gbps
        for route in routes:
            work = kind.compute_factor * rate * route.share
            yield load(route.node), work
            if kind.pooled:
                yield _pool_load((route.node, kind.id)), work
            if not self.is_cut(key, [route]):
                for hop in pairwise(route.path[::-1] if kind.direction == "downlink" else route.path):
                    yield _link(hop), rate * route.share

    def sizes(self) -> dict[Resource, float]:
        """How much there is of each resource before the first step. A node that is down has no limits to keep."""
        old, new, snapshot = self._changed.old, self._changed.new, self._snapshot
        sizes = {}
        for node in old.levels | new.levels:
            if node not in self.down:
                sizes[booking("compute", node)] = sizes[load(node)] = old.levels.get(node, 0.0)
        for pool in old.pools.keys() & new.pools.keys():  # It grows before flows arrive, or shrinks after they left.
            sizes[_pool_load(pool)] = max(old.pools[pool], new.pools[pool])
        if snapshot is None:
            booked = self.used_by(old)
            radios = (booking("radio", ingress) for ingress, _ in old.flows | new.flows)
            return sizes | {radio: booked[radio] for radio in radios}
        sizes |= {booking("radio", ingress.node): ingress.capacity_gbps for ingress in snapshot.ingresses}
        sizes |= {_link(hop): link.bandwidth_gbps for link in snapshot.links for hop in link.directions}
        if snapshot.compute.budget_gbps is not None:
            sizes[BUDGET] = snapshot.compute.budget_gbps
        return sizes

    def used_by(self, plan: PlanIndex) -> dict[Resource, float]:
        """How much of each resource a plan uses."""
        used: dict[Resource, float] = defaultdict(float)
        used[BUDGET] = sum(level for node, level in plan.levels.items() if node not in self.down)
        for cut, size in plan.slices.items():
            used[booking(cut.kind, cut.node)] += size
        for (node, _), size in plan.pools.items():
            used[booking("pool", node)] += size
        for key, flow in plan.flows.items():
            for resource, amount in self.loads(key, flow.pieces):
                used[resource] += amount
        return used
