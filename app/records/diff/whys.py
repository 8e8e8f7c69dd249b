"""The reasons for one version's changes, as they are stored, and how those of several versions add up."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import Literal, Self, get_args

from pydantic import BaseModel, Field
from pydantic_core import to_json

from app.records.diff.decisions import FlowKey, Path, PoolKey

Why = Literal["failure", "request", "sla", "protection", "peak", "cost"]
"""The most pressing first."""
_RANK = {why: rank for rank, why in enumerate(get_args(Why))}


def most_pressing(whys: Iterable[Why | None]) -> Why:
    """What nothing pressed for was done to lower the objective."""
    return min((why for why in whys if why), key=_RANK.__getitem__, default="cost")


def flow_name(key: FlowKey | PoolKey) -> str:
    return to_json(key).decode()


def place_digest(shares: Mapping[Path, float]) -> str:
    """Tells whether a flow is back where it once was."""
    places = sorted((path, round(share, 6)) for path, share in shares.items())
    return blake2b(to_json(places), digest_size=4).hexdigest()


class Whys(BaseModel):
    """Nodes are keyed by id, and flows and pools by `flow_name`."""

    raised: dict[str, Why] = Field(default_factory=dict)
    lowered: dict[str, Why] = Field(default_factory=dict)
    routes: dict[str, tuple[Why, str]] = Field(default_factory=dict)
    """With the digest of the place that the flow left."""
    backups: dict[str, Why] = Field(default_factory=dict)
    radio: dict[str, Why] = Field(default_factory=dict)
    """By ingress: its slices are cut together, as are a node's."""
    compute: dict[str, Why] = Field(default_factory=dict)
    pools: dict[str, Why] = Field(default_factory=dict)
    otherwise: Why = "cost"

    @classmethod
    def across(cls, versions: Iterable[Self]) -> Self:
        """Of successive versions, oldest first.

        A flow has the most pressing reason of its moves since it last was where it began. For the rest, the latest
        change gives the reason.
        """
        total = cls()
        for later in versions:
            for name, (why, left) in later.routes.items():
                earlier, origin = total.routes.get(name, (why, left))
                total.routes[name] = why if left == origin else most_pressing([earlier, why]), origin
                total.backups[name] = why
            for field in "raised", "lowered", "backups", "radio", "compute", "pools":
                getattr(total, field).update(getattr(later, field))
        return total

    def of_level(self, node: str, *, rises: bool) -> Why:
        return (self.raised if rises else self.lowered).get(node, self.otherwise)

    def of_route(self, key: FlowKey) -> Why:
        return self.routes.get(flow_name(key), (self.otherwise, ""))[0]

    def of_backups(self, key: FlowKey) -> Why:
        return self.backups.get(flow_name(key), self.otherwise)

    def of_pool(self, pool: PoolKey) -> Why:
        return self.pools.get(flow_name(pool), self.otherwise)

    def of_slices(self, kind: Literal["radio", "compute"], node: str) -> Why:
        return (self.radio if kind == "radio" else self.compute).get(node, self.otherwise)
