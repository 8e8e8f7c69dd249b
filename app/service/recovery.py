"""Moves on the jobs whose timer has run out, or whose ticket is lost. Every worker does this, idle or busy."""

from functools import partial

from app.logs import log
from app.service.lifecycle import dispatch, give_up, requeue
from app.store import keys
from app.store.connection import Store
from app.store.jobs import find_job
from app.store.tickets import jobs_with_lost_tickets
from app.store.transaction import Transaction, transact

MAX_LOST_WORKERS = 5
"""A job fails once this many workers have died on it, since the job may be what kills them."""
_BATCH = 100


def serve_timers(store: Store) -> None:
    """Offer the jobs whose slot has ended, and take back those whose worker has stopped renewing its lease."""
    for job_id in store.redis.zrangebyscore(keys.TIMERS, 0, store.now().timestamp(), 0, _BATCH):
        _attend(store, job_id.decode())


def replace_lost_tickets(store: Store) -> None:
    """Queue a new ticket for each job whose ticket was taken by a worker that never claimed the job."""
    for job_id in jobs_with_lost_tickets(store):
        _attend(store, job_id)


def _attend(store: Store, job_id: str) -> None:
    if (job := find_job(store, job_id)) and not job.ended:
        transact(store, job.network, partial(_move_on, job_id))
    else:
        store.redis.zrem(keys.TIMERS, job_id)


def _move_on(job_id: str, transaction: Transaction) -> None:
    job = find_job(transaction.store, job_id)
    if job is None or job.ended:
        return
    if job.state == "queued":
        dispatch(transaction, job)
    elif (transaction.store.redis.zscore(keys.TIMERS, job_id) or 0) <= transaction.now.timestamp():
        log.warning("worker lost", job_id=job.id, network=job.network, worker=job.worker)
        job.lost_workers += 1
        if job.lost_workers < MAX_LOST_WORKERS:
            requeue(transaction, job)
        else:
            error = f"{job.lost_workers} workers died while they ran this job. Check their logs and their memory."
            give_up(transaction, job, "failed", error)
