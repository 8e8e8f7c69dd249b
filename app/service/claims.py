"""A worker's claim on a job, and the ways to give it up.

Every write first checks that the job is still running as this attempt. So an attempt that was cancelled, given up for
dead, or whose network was deleted, changes nothing, however late it comes.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from redis import WatchError

from app.errors import NotFoundError
from app.records.jobs import JobProgress, StoredJob
from app.service import lifecycle
from app.store import keys, tickets
from app.store.calendars import calendar_of
from app.store.connection import Store, pack
from app.store.events import announce
from app.store.jobs import find_job
from app.store.networks import snapshot_of_job
from app.store.plans import current_document
from app.store.transaction import Transaction, transact
from solver.model.calendar import Event

MAX_CRASHES = 2
_PARSED_BYTES_A_SECOND = 100_000
"""How fast a slow machine parses compressed documents. A lease allows for that time, as it cannot be renewed then."""


@dataclass(frozen=True)
class Claim:
    """A worker's right to make one attempt at a job, with the job's input as it was when the attempt began."""

    store: Store
    job: StoredJob
    snapshot: bytes
    previous: bytes | None
    """The network's plan as the attempt began, or the plan of a failure study.

    While a planning job's claim stands, no other job can replace that plan.
    """
    last_version: int
    """The version of the network's plan as the attempt began, or 0."""
    forecast: dict[bytes, bytes]
    """The forecaster's stored history and track record."""
    events: Sequence[Event] = ()
    """The calendar's events in force for a planning job. `snapshot` is without their changes."""

    def stands(self) -> bool:
        """Whether the job is still running as this attempt."""
        return self._current() is not None

    def document(self, name: Literal["decisions", "study"]) -> bytes | None:
        """What was posted with the job, as it is stored."""
        document: bytes | None = self.store.redis.hget(keys.job(self.job.id), name)
        return document

    def save_growth(self, answer: bytes) -> None:
        """Store a growth job's answer so far. It watches the job alone, so that no post to the network must retry."""
        key, document = keys.job(self.job.id), pack(answer.decode())
        with self.store.redis.pipeline() as writes, suppress(WatchError):
            writes.watch(key)
            if self.stands():
                writes.multi()
                writes.hset(key, "growth", document)
                writes.execute()

    def renew(self, bytes_to_parse: int = 0) -> None:
        """Extend the lease, with extra time if the worker must next parse compressed documents of this size."""
        expiry = self.store.now().timestamp() + _lease_seconds(self.store, bytes_to_parse)
        self.store.redis.zadd(keys.TIMERS, {self.job.id: expiry}, xx=True)

    def report(self, progress: JobProgress) -> None:
        """Store the job's progress, and publish it as an event."""
        with self.store.redis.pipeline(transaction=False) as writes:
            seconds = int(self.job.options.time_limit_s) + 60
            writes.set(keys.progress(self.job.id), progress.model_dump_json(), ex=seconds)
            announce(self.store, self.job.network, "progress", progress, writes)
            writes.execute()

    def settle(self, step: Callable[[Transaction, StoredJob], None]) -> StoredJob | None:
        """Run `step` on the job in a transaction, if the claim still stands. Returns the job as it left it."""

        def guarded(transaction: Transaction) -> StoredJob | None:
            if job := self._current():
                step(transaction, job)
            return job

        return transact(self.store, self.job.network, guarded)

    def release(self) -> StoredJob | None:
        """Hand the job back for another worker."""
        return self.settle(lifecycle.requeue)

    def fail(self, error: str) -> StoredJob | None:
        return self.settle(lambda transaction, job: lifecycle.give_up(transaction, job, "failed", error))

    def crash(self, cause: str) -> StoredJob | None:
        """Requeue the job after its first crash, which may be the machine's fault. Fail it after the second."""

        def step(transaction: Transaction, job: StoredJob) -> None:
            job.crashes += 1
            if job.crashes < MAX_CRASHES:
                lifecycle.requeue(transaction, job)
            else:
                lifecycle.give_up(transaction, job, "failed", f"The solver crashed twice, last with {cause}.")

        return self.settle(step)

    def _current(self) -> StoredJob | None:
        job = find_job(self.store, self.job.id)
        mine = "running", self.job.attempts, self.job.worker
        return job if job and (job.state, job.attempts, job.worker) == mine else None


def claim(store: Store, ticket: tickets.Ticket, worker: str) -> Claim | None:
    """Start the job that a ticket stands for, if there still is one.

    The snapshot's pages are joined after the transaction, which must be short to get in between a network's reports.
    """

    def step(transaction: Transaction) -> Callable[[], Claim] | None:
        tickets.withdraw(transaction, ticket)
        network = transaction.found
        if network is None or (network.running and not ticket.what_if):
            return None
        job = find_job(store, ticket.what_if or network.waiting)
        if job is None or job.state != "queued" or job.due_at > transaction.now:
            return None
        try:
            snapshot = snapshot_of_job(store, job)
        except NotFoundError:
            lifecycle.give_up(transaction, job, "failed", "The store has lost the network's snapshot. Post it again.")
            return None
        previous = store.redis.hget(keys.job(job.id), "plan") or current_document(store, network)
        events: list[Event] = []
        if job.queue_name == "plan" and network.calendar:
            job.at = network.calendar_time(transaction.now)
            events = calendar_of(store, network).in_force(job.at, job.options.lead_seconds)
        lifecycle.start(transaction, job, worker, _lease_seconds(store, snapshot.packed_size() + len(previous or b"")))
        forecast = store.redis.hgetall(keys.forecast(network.name))
        last_version = network.plan.version if network.plan else 0
        return lambda: Claim(store, job, snapshot.to_document(), previous, last_version, forecast, events)

    make_claim = transact(store, ticket.network, step)
    return make_claim() if make_claim else None


def _lease_seconds(store: Store, bytes_to_parse: int) -> float:
    return store.settings.lease_seconds + bytes_to_parse / _PARSED_BYTES_A_SECOND
