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
_RENEWALS_A_LEASE = 5
_COMPRESSION = 6
_SAVING_SECONDS = 0.5
"""Between two writes of a growth job's answer so far."""
_NOUNS = {"allocate": "allocation", "failures": "survey", "growth": "growth study"}

Ending = Callable[[], StoredJob | None]


class AttemptOwner(Protocol):
    """The worker, as its attempt sees it."""

    store: Store
    label: str

    def look_after_the_service(self) -> None: ...

    def must_leave(self) -> bool: ...


def run_attempt(host: AttemptOwner, ticket: Ticket) -> None:
    with suppress(NotFoundError):  # The network was deleted meanwhile, and that cancelled the job.
        if held := claim(host.store, ticket, host.label):
            job = held.job
            with bound_contextvars(job_id=job.id, network=job.network, request_id=job.request_id):
                _Attempt(host, held).run()


class _Attempt:
    def __init__(self, host: AttemptOwner, held: Claim) -> None:
        self.host, self.claim, self.settings = host, held, host.store.settings
        self.began = self.renewed = self.line_was_empty = time.monotonic()
        self.task = task_for(held)
        self.saved: bytes | None = None
        self.saved_at = -math.inf

    def run(self) -> None:
        job = self.claim.job
        log.debug("job started", attempt=job.attempts)
        with Child(self.task.work) as child:
            ended = self._insist(self._watch(child))
        seconds = round(time.monotonic() - self.began, 3)
        if ended is None:
            log.info("job dropped", seconds=seconds)
        else:
            details = ended.model_dump(include={"status", "plan_version", "error", "warning"}, exclude_none=True)
            (log.info if ended.state != "failed" else log.error)(f"job {ended.state}", seconds=seconds, **details)

    def _watch(self, child: Child) -> Ending:
        limit = self.task.limit_s
        deadline = time.monotonic() + limit + self.settings.overrun_seconds
        while True:
            news = child.read(_POLL_SECONDS)
            if not self._keep_claim(news):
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
            if self.host.must_leave():
                child.kill()
                return self._delivery(child) if child.finished else self.claim.release
            if time.monotonic() > deadline:
                return self._cut_short(child, "time_limit", f"ran on past its time limit of {limit:g} s")
            if child.memory_mib() > (cap := self.settings.solve_memory_mib):
                return self._cut_short(child, "cancel", f"passed its memory cap of {cap:,} MiB")
            if self._is_in_the_way():
                return self._give_way(child)

    def _keep_claim(self, news: list[dict[str, Any]]) -> bool:
        """Whether the job is still this attempt's. An outage of the store does not stop the solve."""
        with suppress(RedisError, UnavailableError):
            if not self.claim.stands():
                return False
            for progress in news:
                self.claim.report(JobProgress(job=self.claim.job.id, **progress))
            if time.monotonic() - self.renewed > self.settings.lease_seconds / _RENEWALS_A_LEASE:
                self.claim.renew()
                self.renewed = time.monotonic()
            self.host.look_after_the_service()
        return True

    def _save_growth(self, best: bytes | None) -> None:
        """Cancelling ends a job at once, so the answer that it is to keep must be in the store by then."""
        if best and best is not self.saved and time.monotonic() - self.saved_at > _SAVING_SECONDS:
            with suppress(RedisError, UnavailableError):
                self.claim.save_growth(best)
            self.saved, self.saved_at = best, time.monotonic()

    def _is_in_the_way(self) -> bool:
        """Whether this is a what-if, and real jobs have been waiting for a worker for too long."""
        if self.claim.job.line == "what-if":
            with suppress(RedisError):
                if queue(self.host.store, "plan").count:
                    return time.monotonic() - self.line_was_empty > self.settings.give_way_seconds
        self.line_was_empty = time.monotonic()
        return False

    def _give_way(self, child: Child) -> Ending:
        child.kill()
        if child.finished:
            return self._delivery(child)
        kind = _NOUNS.get(self.claim.job.kind, self.claim.job.kind)
        warning = f"This {kind} was stopped early, because real jobs were waiting for a worker."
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

    def _insist(self, ending: Ending) -> StoredJob | None:
        """Hold on to a result until the store takes it. If the worker must leave first, the lease runs out."""
        while True:
            try:
                return ending()
            except (RedisError, UnavailableError):
                if self.host.must_leave():
                    return None
                time.sleep(2 * _POLL_SECONDS)
