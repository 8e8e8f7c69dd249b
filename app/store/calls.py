"""The schedule of the service's pulls and webhook deliveries, and the leases that let only one API make each."""

from typing import Any, NamedTuple

from redis.lock import Lock

from app.records.networks import NetworkRecord
from app.store import keys
from app.store.connection import Store

LEASE_SECONDS = 8.0
"""How long a call waits for another process, if the one that makes it dies."""


class Call(NamedTuple):
    """A network's pull, or the next delivery to one of its webhooks."""

    network: str
    webhook: str = ""

    @property
    def id(self) -> str:
        return f"{self.network}:{self.webhook}"


def calls_of(network: NetworkRecord) -> list[Call]:
    """Return the network's calls: its pull if it has a source, and a delivery for each webhook."""
    pulls = [Call(network.name)] if network.source else []
    return pulls + [Call(network.name, webhook.id) for webhook in network.webhooks]


def schedule(writes: Any, call: Call, due: float, *, unless_scheduled: bool = False) -> None:
    """Set when a call is due, in seconds since the epoch, as one of a pipeline's `writes`."""
    writes.zadd(keys.CALLS, {call.id: due}, nx=unless_scheduled)


def unschedule(writes: Any, call: Call) -> None:
    """Take a call off the schedule, as one of a pipeline's `writes`."""
    writes.zrem(keys.CALLS, call.id)


def due_time(store: Store, call: Call) -> float | None:
    """Return when the call fell due, or None if it is not due."""
    due: float | None = store.redis.zscore(keys.CALLS, call.id)
    return due if due is not None and due <= store.now().timestamp() else None


def due_calls(store: Store) -> list[Call]:
    """Return the calls that are due and that no process has leased, the longest due first."""
    ids = [each.decode() for each in store.redis.zrangebyscore(keys.CALLS, 0, store.now().timestamp())]
    if not ids:
        return []
    store.check()
    holders = store.redis.mget([keys.lease(each) for each in ids])
    return [Call(*each.split(":")) for each, holder in zip(ids, holders, strict=True) if holder is None]


def lease_on(store: Store, call: Call) -> Lock:
    """Return the lock that a process must hold while it makes this call. It is not yet acquired."""
    return Lock(store.redis, keys.lease(call.id), timeout=LEASE_SECONDS, blocking=False, thread_local=False)
