"""The levels and pools of the nodes that can host, kept beside a plan so that a scrape need not read the plan."""

from collections.abc import Iterator
from itertools import product
from typing import Self

from pydantic import BaseModel
from pydantic_core import from_json

from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.plan import Plan


class Capacities(BaseModel):
    """The compute that a plan gives each site and pool, for the gauges that an autoscaler follows."""

    on: dict[str, float]
    """The level of each site that is on, in Gb/s."""
    off: list[str]
    """The other nodes that can host. Those that are down are included, so that an outage shows as 0."""
    pools: list[tuple[str, str, float]] = []
    """The node, the traffic type and the capacity in Gb/s."""
    pooled_types: list[str] = []

    def closed_pools(self) -> Iterator[tuple[str, str]]:
        """Each pair of a site and a pooled type that has no pool, so that a closed pool's gauge shows 0."""
        open_pools = {(node, kind) for node, kind, _ in self.pools}
        return (pool for pool in product([*self.on, *self.off], self.pooled_types) if pool not in open_pools)

    @property
    def series(self) -> int:
        """How many time series the gauges of these sites and pools have."""
        return (len(self.on) + len(self.off)) * (1 + len(self.pooled_types))

    @classmethod
    def of(cls, plan: Plan, snapshot_json: bytes) -> Self:
        """Read the capacities from a plan and its stored snapshot, which is not validated again."""
        snapshot = from_json(snapshot_json)
        usual = snapshot["compute"]["levels_gbps"]
        levels = {link[end]: usual for link in snapshot["links"] for end in ("source", "target")}
        levels |= {node["id"]: node.get("levels_gbps", usual) for node in snapshot.get("nodes", ())}
        hosts = {name for name, own in levels.items() if max(own, default=0) > NO_TRAFFIC_GBPS}
        on = dict(sorted((node.id, node.capacity_gbps) for node in plan.nodes))
        pools = sorted((*pool, gbps) for pool, gbps in plan.pools().items())
        pooled = [kind["id"] for kind in snapshot["traffic_types"] if kind.get("pooled")]
        return cls(on=on, off=sorted(hosts - on.keys()), pools=pools, pooled_types=pooled)
