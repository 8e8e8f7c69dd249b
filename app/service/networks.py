"""Creates, configures and forgets networks."""

from contextlib import suppress

from pydantic_core import to_json
from redis import OutOfMemoryError

from app.errors import TooManyError
from app.records.networks import NetworkRecord
from app.service.calendars import sync_calendar
from app.service.lifecycle import end
from app.service.preconditions import UNCONDITIONAL, Precondition, Tagged, etag_of
from app.service.shared_results import copy_all_to_jobs
from app.store import keys
from app.store.calendars import calendar_of
from app.store.calls import calls_of, unschedule
from app.store.connection import Store
from app.store.events import DeletedNotice, announce
from app.store.jobs import find_jobs
from app.store.networks import get_network, stored_snapshot
from app.store.plans import summaries
from app.store.transaction import Transaction, transact
from solver.model.options import Options

_KEEP_DELETED_JOBS_SECONDS = 600
"""How long a deleted network's jobs can still be read, so that whoever waits for one learns how it ended."""


def create_if_new(transaction: Transaction) -> NetworkRecord:
    """Return the transaction's network, and create it first if it does not exist."""
    if transaction.found is None:
        store = transaction.store
        if store.redis.scard(keys.NETWORKS) >= store.settings.max_networks:
            raise TooManyError(
                f"The service holds its limit of {store.settings.max_networks:,} networks. "
                "Delete one, or raise SLICEPLAN_MAX_NETWORKS."
            )
        transaction.found = NetworkRecord(name=transaction.name, created_at=transaction.now)
        # If only the record was evicted, versions go on from the history's last.
        transaction.found.plan = next(iter(summaries(store, transaction.name, None, 1)), None)
    transaction.writes.sadd(keys.NETWORKS, transaction.name)
    return transaction.found


def read_snapshot(store: Store, name: str) -> Tagged:
    """Return the network's last snapshot as JSON, with its entity tag.

    The tag is read first. If a post comes between, a write with that tag is refused, which is the safe side.
    """
    etag = etag_of(get_network(store, name), "snapshot")
    return Tagged(stored_snapshot(store, name).to_json(), etag)


def read_options(store: Store, name: str) -> Tagged:
    """Return the network's own options as JSON, with their entity tag."""
    return _tagged_options(get_network(store, name))


def _tagged_options(network: NetworkRecord) -> Tagged:
    return Tagged(to_json(network.options), etag_of(network, "options"))


def set_options(store: Store, name: str, options: Options, expected: Precondition = UNCONDITIONAL) -> Tagged:
    """Replace the network's own options. They hold for the jobs that are queued from now on."""
    store.settings.check_time_limit(options)

    def step(transaction: Transaction) -> Tagged:
        # Writing the same options again can undo nothing, so it needs no precondition.
        if not (transaction.found and transaction.found.options == options.to_dict()):
            expected.check(transaction.found, "options")
        network = create_if_new(transaction)
        network.options = options.to_dict()
        if network.calendar:  # When it plans depends on the option `lead_seconds`.
            sync_calendar(transaction, calendar_of(store, network))
        return _tagged_options(network)

    return transact(store, name, step)


def forget(store: Store, name: str) -> None:
    """Delete a network, and cancel its jobs."""
    get_network(store, name)
    with suppress(OutOfMemoryError):
        transact(store, name, copy_all_to_jobs)
    transact(store, name, _forget, even_if_full=True)


def _forget(transaction: Transaction) -> None:
    if transaction.found is None:
        return
    store, name, writes = transaction.store, transaction.name, transaction.writes
    unfinished = find_jobs(store, transaction.network.unfinished_jobs)
    for job in unfinished.values():
        end(transaction, job, "cancelled")
    for job_id in [*unfinished, *_ended_jobs(store, name)]:
        writes.expire(keys.job(job_id), min(_KEEP_DELETED_JOBS_SECONDS, store.settings.keep_jobs_seconds))
    for call in calls_of(transaction.network):
        unschedule(writes, call)
    writes.delete(*keys.data_of_network(name))
    writes.zrem(keys.CALENDARS, name)
    writes.srem(keys.NETWORKS, name)
    announce(store, name, "deleted", DeletedNotice(name=name), writes)
    transaction.found = None


def _ended_jobs(store: Store, name: str) -> list[str]:
    return [job_id.decode() for job_id in store.redis.lrange(keys.ended_jobs(name), 0, -1)]
