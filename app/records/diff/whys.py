"""The reasons for one version's changes, as they are stored, and how those of several versions add up."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import Literal, Self, get_args

from pydantic import BaseModel, Field
from pydantic_core import to_json

from app.records.diff.decisions import FlowKey, Path, PoolKey

Why = Literal["failure", "request", "sla", "protection", "peak", "cost"]
"""The reason for a change. The most pressing reason is listed first."""
_RANK = {why: rank for rank, why in enumerate(get_args(Why))}


def most_pressing(whys: Iterable[Why | None]) -> Why:
    """The most pressing of these reasons. With none, the change was made to lower the `cost`."""
    return min((why for why in whys if why), key=_RANK.__getitem__, default="cost")


def flow_name(key: FlowKey | PoolKey) -> str:
    """A flow's or a pool's key as a string, since JSON's keys must be strings."""
    return to_json(key).decode()


def place_digest(shares: Mapping[Path, float]) -> str:
    """A short digest of a flow's paths and shares, which tells whether the flow is back where it once was."""
    places = sorted((path, round(share, 6)) for path, share in shares.items())
    return blake2b(to_json(places), digest_size=4).hexdigest()


class Whys(BaseModel):
    """The reason for each change that a version made. Nodes are keyed by id, and flows and pools by `flow_name`."""

    raised: dict[str, Why] = Field(default_factory=dict)
    lowered: dict[str, Why] = Field(default_factory=dict)
    routes: dict[str, tuple[Why, str]] = Field(default_factory=dict)
    """For each flow that moved: the reason, and the `place_digest` of the routes that it left."""
    backups: dict[str, Why] = Field(default_factory=dict)
    radio: dict[str, Why] = Field(default_factory=dict)
    """By ingress, because its radio slices are resized together. `compute` is by node for the same reason."""
    compute: dict[str, Why] = Field(default_factory=dict)
    pools: dict[str, Why] = Field(default_factory=dict)
    otherwise: Why = "cost"
    """The reason for any change that is not listed."""

    @classmethod
    def across(cls, versions: Iterable[Self]) -> Self:
        """Combine the reasons of successive versions, given oldest first.

        A flow has the most pressing reason of its moves since it last was where it began. For everything else, the
        latest change gives the reason.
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
