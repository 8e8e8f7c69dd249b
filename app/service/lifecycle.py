"""The steps of a job's life. Each is part of a transaction on its network.

    queued ──start──▶ running ──end──▶ done, failed, cancelled
      │  ◀──requeue──    │
      └───────end────────┴───────────▶ cancelled, superseded

A network has at most one job running and one waiting, besides its what-ifs. No job is ever forgotten, because
every unfinished job has one of three things: a ticket in a queue, a timer, or a running job whose end offers it.
"""

from itertools import product

from app.errors import TooManyError
from app.records.jobs import QUEUE_NAMES, FinalState, QueueName, State, StoredJob
from app.records.networks import NetworkRecord
from app.store import keys, tickets
from app.store.connection import Store
from app.store.counters import count_end, count_start
from app.store.events import announce
from app.store.jobs import find_job, find_jobs, get_job
from app.store.transaction import Transaction, transact


def check_room(store: Store, queue_name: QueueName) -> None:
    """Raise `TooManyError` if this queue is full."""
    if queue_name == "what-if":
        limit, setting = store.settings.max_what_ifs, "SLICEPLAN_MAX_WHAT_IFS"
    else:
        limit, setting = store.settings.max_queued_jobs, "SLICEPLAN_MAX_QUEUED_JOBS"
    if store.redis.scard(keys.unfinished("queued", queue_name)) >= limit:
        raise TooManyError(f"The {queue_name} queue is full at {limit:,} jobs. Try again shortly, or raise {setting}.")


def enqueue(transaction: Transaction, job: StoredJob) -> None:
    """Queue a new job. Unless it is a what-if, it supersedes the waiting one, and is due no later than that was."""
    network = transaction.network
    _mend_evictions(transaction)
    if job.queue_name == "what-if":
        network.what_ifs.append(job.id)
    else:
        if waiting := find_job(transaction.store, network.waiting):
            job.due_at = max(job.created_at, min(job.due_at, waiting.due_at))
            waiting.superseded_by = job.id
            end(transaction, waiting, "superseded")
        network.waiting = network.last_job = job.id
    _save(transaction, job, "queued")
    dispatch(transaction, job)


def dispatch(transaction: Transaction, job: StoredJob, *, first: bool = False) -> None:
    """Offer a queued job to the workers if it may start, or set its timer if it is early."""
    if job.due_at > transaction.now:
        transaction.writes.zadd(keys.TIMERS, {job.id: job.due_at.timestamp()})
        return
    transaction.writes.zrem(keys.TIMERS, job.id)
    if job.queue_name == "what-if" or transaction.network.running is None:
        tickets.offer(transaction, job, first=first)


def dispatch_waiting(transaction: Transaction, *, at_once: bool) -> None:
    """Give the waiting job its turn, now that none is running. `at_once`: even before its slot ends."""
    if waiting := find_job(transaction.store, transaction.network.waiting):
        if at_once and waiting.due_at > transaction.now:
            waiting.due_at = transaction.now
            _save(transaction, waiting, "queued")
        dispatch(transaction, waiting)


def start(transaction: Transaction, job: StoredJob, worker: str, lease_seconds: float) -> None:
    """Mark a queued job as running on this worker, and set the timer of its lease."""
    job.attempts += 1
    job.worker, job.started_at = worker, transaction.now
    if job.queue_name == "plan":
        network = transaction.network
        network.waiting, network.running, job.revision = None, job.id, network.revision
    transaction.writes.zadd(keys.TIMERS, {job.id: transaction.now.timestamp() + lease_seconds})
    _save(transaction, job, "running")
    count_start(transaction.writes, job)


def requeue(transaction: Transaction, job: StoredJob) -> None:
    """Take a running job from its worker. It runs again next, unless a newer one waits to plan newer traffic."""
    network = transaction.network
    if job.queue_name == "plan":
        if network.waiting:
            job.superseded_by = network.waiting
            end(transaction, job, "superseded")
            dispatch_waiting(transaction, at_once=True)
            return
        network.running, network.waiting = None, job.id
    _save(transaction, job, "queued")
    dispatch(transaction, job, first=True)


def end(transaction: Transaction, job: StoredJob, state: FinalState) -> None:
    """Put a job in a final state, and drop its input. If it was running, call `dispatch_waiting` next."""
    network, writes = transaction.network, transaction.writes
    if job.state == "queued" and state != "superseded":
        tickets.withdraw(transaction, tickets.ticket_for(job))
    _remove_from_network(network, job.id)
    job.finished_at = transaction.now
    _save(transaction, job, state)
    writes.zrem(keys.TIMERS, job.id)
    if job.kind == "growth":  # Its snapshot stays, because each period's change starts from it.
        writes.hdel(keys.job(job.id), "study")
    else:
        writes.hdel(keys.job(job.id), "snapshot", "trace", "plan", "decisions")
    _retain(transaction, job)
    count_end(writes, job)


def give_up(transaction: Transaction, job: StoredJob, state: FinalState, error: str | None = None) -> None:
    """End a job with no result, and let its network go on."""
    held_the_network = transaction.network.running == job.id
    job.error = error
    end(transaction, job, state)
    if held_the_network:
        dispatch_waiting(transaction, at_once=False)


def cancel(store: Store, job_id: str) -> StoredJob:
    """Cancel a job, unless it has ended. Its worker, if it has one, sees the stored state and kills the solve."""

    def step(transaction: Transaction) -> StoredJob:
        job = get_job(store, job_id)
        if not job.ended:
            give_up(transaction, job, "cancelled")
        return job

    return transact(store, get_job(store, job_id).network, step)


def _mend_evictions(transaction: Transaction) -> None:
    """Forget evicted jobs, and replace an evicted lease, so that the network does not wait for ever."""
    network, store, writes = transaction.network, transaction.store, transaction.writes
    lost = set(network.unfinished_jobs) - set(find_jobs(store, network.unfinished_jobs))
    for job_id in lost:
        _remove_from_network(network, job_id)
        for state, queue_name in product(("queued", "running"), QUEUE_NAMES):
            writes.srem(keys.unfinished(state, queue_name), job_id)
    if network.running:
        writes.zadd(keys.TIMERS, {network.running: transaction.now.timestamp() + store.settings.lease_seconds}, nx=True)


def _remove_from_network(network: NetworkRecord, job_id: str) -> None:
    if network.running == job_id:
        network.running = None
    if network.waiting == job_id:
        network.waiting = None
    network.what_ifs = [other for other in network.what_ifs if other != job_id]


def _save(transaction: Transaction, job: StoredJob, state: State) -> None:
    writes = transaction.writes
    writes.srem(keys.unfinished(job.state, job.queue_name), job.id)
    job.state = state
    if not job.ended:
        writes.sadd(keys.unfinished(state, job.queue_name), job.id)
    writes.hset(keys.job(job.id), "record", job.model_dump_json())
    writes.delete(keys.progress(job.id))
    announce(transaction.store, job.network, "job", job.summary(), writes)


def _retain(transaction: Transaction, job: StoredJob) -> None:
    """Keep an ended job for a while, and drop the network's oldest beyond its share."""
    store, writes, ended = transaction.store, transaction.writes, keys.ended_jobs(job.network)
    writes.expire(keys.job(job.id), store.settings.keep_jobs_seconds)
    if surplus := store.redis.lrange(ended, 0, -store.settings.keep_jobs):
        writes.delete(*(keys.job(job_id.decode()) for job_id in surplus))
        for job_id in surplus:
            writes.lrem(ended, 1, job_id)
    writes.rpush(ended, job.id)
