"""Waits for the store's replicas, so that a job that was accepted outlives the primary."""

from app.errors import UnavailableError
from app.store import keys
from app.store.connection import Store

_WAIT_SECONDS = 2
"""How long replicas have to confirm a post. It must be less than the Redis client waits for a reply."""


def await_replicas(store: Store, key: str) -> None:
    """Raise unless SLICEPLAN_WAIT_REPLICAS replicas have this key, and all that was written with it."""
    wanted = store.settings.wait_replicas
    if not wanted:
        return
    # WAIT covers what came before its own connection's last write, and after a failover the key may be gone.
    with store.redis.pipeline(transaction=False) as commands:
        present, _, count = commands.exists(key).set(keys.PROBE, "", ex=1).wait(wanted, 1000 * _WAIT_SECONDS).execute()
    if not present or count < wanted:
        raise UnavailableError(
            f"Within {_WAIT_SECONDS} s, {count if present else 0} of the store's replicas had this post, and "
            f"SLICEPLAN_WAIT_REPLICAS asks for {wanted}. It may be planned, or lost in a failover. "
            "Repeat it with the same Idempotency-Key."
        )
