"""All-or-nothing changes to one network and its jobs."""

import json
import random
import time
from collections.abc import Callable
from typing import Any, TypeVar

from redis import WatchError

from app.errors import UnavailableError
from app.records.networks import NetworkRecord
from app.store import keys
from app.store.connection import Store
from app.store.networks import no_network
from app.store.pool import DEMOTED

_PATIENCE_SECONDS = 30
"""How long a transaction is retried while other writers keep changing its network."""
# A full store refuses every MULTI, but lets a script finish once it has begun with a deletion.
_COMMIT = """
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
redis.call('DEL', KEYS[1])
for _, command in ipairs(cjson.decode(ARGV[2])) do redis.call(unpack(command)) end
return 1
"""

Result = TypeVar("Result")


class Transaction:
    """One try at changing a network, under optimistic locking (Redis's WATCH).

    Reads go to `store` at once. `writes` are applied together, and only if nobody else has changed the network.
    """

    def __init__(self, store: Store, name: str, writes: Any) -> None:
        writes.watch(keys.network(name))
        writes.multi()
        self.store, self.name, self.writes = store, name, writes
        self.stored = store.get(keys.network(name))
        self.found = None if self.stored is None else NetworkRecord.model_validate_json(self.stored)
        """The record to be saved. None if there is no such network, or it is to be deleted."""
        self.now = store.now()

    @property
    def network(self) -> NetworkRecord:
        """The network's record, which is saved with any changes. Raises `NotFoundError` if there is none."""
        if self.found is None:
            raise no_network(self.name)
        return self.found

    def record(self) -> str | None:
        return self.found.model_dump_json() if self.found else None


def transact(store: Store, name: str, step: Callable[[Transaction], Result], *, even_if_full: bool = False) -> Result:
    """Run `step` and commit its writes, and retry until no other writer has come between.

    A connection lost during the commit looks like such a conflict, so a step must notice its own earlier success.
    `even_if_full` commits although the store is out of memory, and is for a step that frees memory.
    """
    deadline, met_a_replica = time.monotonic() + _PATIENCE_SECONDS, False
    while time.monotonic() < deadline:
        with store.redis.pipeline() as writes:
            try:
                transaction = Transaction(store, name, writes)
                before = transaction.record()
                result = step(transaction)
                after = transaction.record()
                if len(writes) or after != before:
                    _save(transaction, after)
                    if even_if_full:
                        _commit_by_script(transaction)
                    else:
                        writes.execute()
                return result
            except WatchError:
                time.sleep(random.uniform(0, 0.005))
            except DEMOTED:
                if met_a_replica:
                    raise
                met_a_replica = True  # New connections may lead to the new primary.
    raise UnavailableError("Too many writers are changing this network at once. Try again shortly.")


def _commit_by_script(transaction: Transaction) -> None:
    commands = [
        [word.decode() if isinstance(word, bytes) else str(word) for word in command]
        for command, _options in transaction.writes.command_stack
    ]
    key = keys.network(transaction.name)
    if not transaction.store.redis.eval(_COMMIT, 1, key, transaction.stored or "", json.dumps(commands)):
        raise WatchError


def _save(transaction: Transaction, record: str | None) -> None:
    if record is None:
        transaction.writes.delete(keys.network(transaction.name))
    else:
        if transaction.store.found_format != b"%d" % keys.FORMAT_VERSION:
            transaction.writes.set(keys.FORMAT, keys.FORMAT_VERSION)
        transaction.writes.set(keys.network(transaction.name), record)
