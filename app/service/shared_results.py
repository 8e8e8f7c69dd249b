"""Stores a plan once: a job that publishes or refreshes a version has that version's document as its result.

When a later job refreshes the version, or the history drops it, the document moves to the job. Only a network's latest
such results are kept, since they would otherwise be most of the store. An older job then gives its version as that
stands, and says so, until the history drops the version.
"""

from collections.abc import Sequence

from app.records.jobs import StoredJob
from app.store import keys
from app.store.jobs import find_job
from app.store.transaction import Transaction

_FEWEST_KEPT = 10
"""The fewest results that a network's jobs keep, however large, so that a client has time to read its own."""


def share_with_job(transaction: Transaction, job: StoredJob, version: int) -> None:
    """Make the version that this transaction publishes the job's result."""
    job.network_life = transaction.network.life
    transaction.writes.hset(keys.authors(transaction.name), version, job.id)


def copy_to_jobs(transaction: Transaction, versions: Sequence[int]) -> None:
    """Copy the documents of these versions to the jobs whose results they are, before they are replaced or dropped."""
    store, name, writes = transaction.store, transaction.name, transaction.writes
    authors = store.redis.hmget(keys.authors(name), versions)
    writes.hdel(keys.authors(name), *versions)
    holders: list[str] = []
    room = _FEWEST_KEPT
    for version, author in sorted(zip(versions, authors, strict=True), reverse=True):
        job = find_job(store, author and author.decode())
        if job and len(holders) < room and (document := store.redis.hget(keys.plans(name), version)):
            writes.hset(keys.job(job.id), "result", document)
            # The job may expire before this is written, and the write would then make a key that never does.
            writes.expire(keys.job(job.id), 1, nx=True)
            holders.insert(0, job.id)
            room = max(_FEWEST_KEPT, int(store.settings.keep_results_mib * 2**20 / len(document)))
    if holders:
        _keep_latest(transaction, holders, min(room, store.settings.keep_jobs))


def copy_all_to_jobs(transaction: Transaction) -> None:
    """Copy every version to its job, because the jobs of a deleted network outlive its versions."""
    versions = [int(version) for version in transaction.store.redis.hgetall(keys.authors(transaction.name))]
    if versions and transaction.found:
        copy_to_jobs(transaction, versions)


def _keep_latest(transaction: Transaction, holders: list[str], room: int) -> None:
    """Note that these jobs now hold their results, and take those of the oldest for which that leaves no room."""
    redis, writes, displaced = transaction.store.redis, transaction.writes, keys.displaced(transaction.name)
    surplus = redis.llen(displaced) + len(holders) - room
    for job_id in redis.lrange(displaced, 0, surplus - 1) if surplus > 0 else ():
        writes.hdel(keys.job(job_id.decode()), "result")
        writes.lrem(displaced, 1, job_id)
    writes.rpush(displaced, *holders)
