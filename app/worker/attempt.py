"""One attempt at one job: claim it, watch its solve, and store how it ended."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

from redis import RedisError
from structlog.contextvars import bound_contextvars

from app.errors import NotFoundError, UnavailableError
from app.logs import log
from app.records.jobs import JobProgress, StoredJob
from app.service.claims import Claim, claim
from app.store.connection import Store
from app.store.tickets import Ticket, queue
from app.worker.child import Child
from app.worker.tasks import task_for
from solver.model.plan import StoppedBy

_POLL_SECONDS = 0.1
_RENEWALS_PER_LEASE = 5
"""How often a lease is renewed within its length, so that one late renewal does not lose the job."""
_COMPRESSION = 6
"""About how many times smaller an answer is when compressed. Leases go by compressed size."""
_SAVING_SECONDS = 0.5
"""The least time between two writes of a growth job's answer so far."""
_NOUNS = {"allocate": "allocation", "failures": "failure study", "growth": "growth study"}

Ending = Callable[[], StoredJob | None]
"""A function that stores how an attempt ended, and returns the job, or None if the claim was lost.

It may be called again after an outage.
"""


class AttemptOwner(Protocol):
    """What an attempt needs of the worker that runs it."""

    store: Store
    label: str

    def run_chores(self) -> None: ...

    def must_stop(self) -> bool: ...


def run_attempt(worker: AttemptOwner, ticket: Ticket) -> None:
    """Claim the job that a ticket stands for, if there still is one, and run it to its end."""
    with suppress(NotFoundError):  # The network was deleted meanwhile, and that cancelled the job.
        if held := claim(worker.store, ticket, worker.label):
            job = held.job
            with bound_contextvars(job_id=job.id, network=job.network, request_id=job.request_id):
                _Attempt(worker, held).run()


class _Attempt:
    def __init__(self, worker: AttemptOwner, held: Claim) -> None:
        self.worker, self.claim, self.settings = worker, held, worker.store.settings
        self.began = self.renewed = self.queue_was_empty = time.monotonic()
        self.task = task_for(held)
        self.saved: bytes | None = None
        self.saved_at = -math.inf

    def run(self) -> None:
        job = self.claim.job
        log.debug("job started", attempt=job.attempts)
        with Child(self.task.work) as child:
            ended = self._store_ending(self._watch(child))
        seconds = round(time.monotonic() - self.began, 3)
        if ended is None:
            log.info("job dropped", seconds=seconds)
        else:
            details = ended.model_dump(include={"status", "plan_version", "error", "warning"}, exclude_none=True)
            (log.info if ended.state != "failed" else log.error)(f"job {ended.state}", seconds=seconds, **details)

    def _watch(self, child: Child) -> Ending:
        """Follow the child until it finishes or must be stopped, and return how to end the job."""
        limit = self.task.limit_s
        deadline = time.monotonic() + limit + self.settings.overrun_seconds
        while True:
            messages = child.read(_POLL_SECONDS)
            if not self._keep_claim(messages):
                return lambda: None
            if child.finished:
                return self._delivery(child)
            if self.claim.job.kind == "growth":
                self._save_growth(child.best)
            if child.refusal:
                return partial(self.claim.fail, child.refusal)
            if child.crash:
                log.warning("solve crashed", cause=child.crash)
                return partial(self.claim.crash, child.crash)
            if self.worker.must_stop():
                child.kill()
                return self._delivery(child) if child.finished else self.claim.release
            if time.monotonic() > deadline:
                return self._cut_short(child, "time_limit", f"ran on past its time limit of {limit:g} s")
            if child.memory_mib() > (cap := self.settings.solve_memory_mib):
                return self._cut_short(child, "cancel", f"passed its memory cap of {cap:,} MiB")
            if self._blocks_planning_jobs():
                return self._give_way(child)

    def _keep_claim(self, messages: list[dict[str, Any]]) -> bool:
        """Publish progress and renew the lease. Return False if the job is no longer this attempt's.

        An outage of the store does not stop the solve.
        """
        with suppress(RedisError, UnavailableError):
            if not self.claim.stands():
                return False
            for progress in messages:
                self.claim.report(JobProgress(job=self.claim.job.id, **progress))
            if time.monotonic() - self.renewed > self.settings.lease_seconds / _RENEWALS_PER_LEASE:
                self.claim.renew()
                self.renewed = time.monotonic()
            self.worker.run_chores()
        return True

    def _save_growth(self, best: bytes | None) -> None:
        """Store a growth job's answer so far. Cancelling ends a job at once, so the answer must be there already."""
        if best and best is not self.saved and time.monotonic() - self.saved_at > _SAVING_SECONDS:
            with suppress(RedisError, UnavailableError):
                self.claim.save_growth(best)
            self.saved, self.saved_at = best, time.monotonic()

    def _blocks_planning_jobs(self) -> bool:
        """Whether this job is from the what-if queue, and planning jobs have waited too long for a worker."""
        if self.claim.job.queue_name == "what-if":
            with suppress(RedisError):
                if queue(self.worker.store, "plan").count:
                    return time.monotonic() - self.queue_was_empty > self.settings.give_way_seconds
        self.queue_was_empty = time.monotonic()
        return False

    def _give_way(self, child: Child) -> Ending:
        child.kill()
        if child.finished:
            return self._delivery(child)
        kind = _NOUNS.get(self.claim.job.kind, self.claim.job.kind)
        warning = f"This {kind} was stopped early, because planning jobs were waiting for a worker."
        child.best = child.best or self.task.empty(f"{warning} Ask again.")
        if child.best is None:
            return partial(self.claim.fail, f"{warning} Ask again.")
        return self._delivery(child, "cancel", warning)

    def _cut_short(self, child: Child, stopped_by: StoppedBy, cause: str) -> Ending:
        child.kill()
        if child.finished:
            return self._delivery(child)
        if child.best is None:
            return partial(self.claim.fail, f"The solve {cause} and was killed before it had a plan.")
        return self._delivery(child, stopped_by, f"The solve {cause} and was killed. This is {self.task.answer}.")

    def _delivery(self, child: Child, stopped_by: StoppedBy | None = None, warning: str | None = None) -> Ending:
        text = child.best or b""

        def ending() -> StoredJob | None:
            self.claim.renew(len(self.claim.snapshot) + len(text) // _COMPRESSION)
            return self.task.deliver(text, stopped_by, warning)

        return ending

    def _store_ending(self, ending: Ending) -> StoredJob | None:
        """Retry `ending` until the store takes it. If the worker must stop first, the job's lease runs out."""
        while True:
            try:
                return ending()
            except (RedisError, UnavailableError):
                if self.worker.must_stop():
                    return None
                time.sleep(2 * _POLL_SECONDS)
