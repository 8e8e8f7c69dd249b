"""The worker takes tickets from RQ's queues in order of priority, and `run_attempt` does the rest.

It is not one of RQ's workers. Those start a thread, which makes forking unsafe, and handle signals in their own way.
Their recovery takes over a minute, and cannot stop a late attempt from publishing, so leases replace it.
"""

import gc
import math
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError
from rq.suspension import is_suspended

from app.errors import UnavailableError
from app.logs import log
from app.service.calendars import serve_calendars
from app.service.recovery import replace_lost_tickets, serve_timers
from app.store import keys
from app.store.causes import explain
from app.store.connection import Store
from app.store.tickets import take_ticket
from app.worker.attempt import run_attempt
from solver.entry import preload

_IDLE_SECONDS = 0.2
_RETRY_SECONDS = 0.5


class _Every:
    """A chore that runs when it is called, but at most once in `seconds`."""

    def __init__(self, seconds: float, chore: Callable[[], object]) -> None:
        self._seconds, self._chore, self._last = seconds, chore, -math.inf

    def __call__(self) -> None:
        if time.monotonic() - self._last >= self._seconds:
            self._chore()
            self._last = time.monotonic()


class Worker:
    """Takes jobs until SIGINT or SIGTERM, through any outage of the store."""

    def __init__(self, store: Store) -> None:
        self.store, self.label = store, f"{socket.gethostname()}:{os.getpid()}"
        self.stop_by = math.inf
        self._logged_outage: str | None = None
        self._chores = [
            _Every(_IDLE_SECONDS / 2, lambda: serve_timers(store)),
            _Every(_IDLE_SECONDS / 2, lambda: serve_calendars(store)),
            _Every(1, lambda: replace_lost_tickets(store)),
            _Every(store.settings.lease_seconds / 4, self._send_heartbeat),
        ]

    @property
    def stopping(self) -> bool:
        return self.stop_by < math.inf

    def run(self) -> None:
        preload()
        # What is loaded by now stays shared with each child, if the collector never touches it.
        gc.freeze()
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, self._stop)
        log.info("worker ready", worker=self.label)
        while not self.stopping:
            try:
                self.store.check_writable()
                self._take_jobs()
            except RedisError as error:
                self._log_outage(error)
            time.sleep(0 if self.stopping else _RETRY_SECONDS)
        with suppress(RedisError):
            self.store.redis.zrem(keys.WORKERS, self.label)

    def _take_jobs(self) -> None:
        """Run jobs until the worker is stopping or meets a fault. A failure of the store raises `RedisError`."""
        try:
            while self._wait_while_suspended():
                if ticket := take_ticket(self.store, _IDLE_SECONDS):
                    run_attempt(self, ticket)
        except RedisError:
            raise
        except UnavailableError:
            return  # `run` checks the store again before it takes another job.
        except Exception:  # noqa: BLE001 - One job must not end the worker. Its lease runs out, and it runs again.
            log.exception("worker fault")

    def _wait_while_suspended(self) -> bool:
        """Do only the chores while `rq suspend` is in force. Return False if the worker is stopping."""
        announced = False
        while not self.stopping:
            self.run_chores()
            if not is_suspended(self.store.redis):
                return not self.stopping
            if not announced:
                log.warning("worker suspended", cause="`rq suspend` was run on this database. Run `rq resume`.")
            announced = True
            time.sleep(_IDLE_SECONDS)
        return False

    def _log_outage(self, error: RedisError) -> None:
        """Log an outage of the store, once for each cause."""
        if self._logged_outage != (cause := explain(error, self.store.settings)):
            self._logged_outage = cause
            log.warning("store unavailable", cause=cause)

    def must_stop(self) -> bool:
        """Whether the worker has been told to stop, and its time to finish the running job is over."""
        return time.monotonic() >= self.stop_by

    def run_chores(self) -> None:
        """Run the periodic chores that are due: timers, calendars, lost tickets and the heartbeat."""
        for chore in self._chores:
            chore()

    def _send_heartbeat(self) -> None:
        now = self.store.now().timestamp()
        with self.store.redis.pipeline() as writes:
            writes.zadd(keys.WORKERS, {self.label: now + self.store.settings.lease_seconds})
            writes.zremrangebyscore(keys.WORKERS, 0, now)
            writes.execute()
        self._logged_outage = None

    def _stop(self, *_: object) -> None:
        """Handle a signal. The first leaves time to finish the running job, and a second requeues it at once."""
        self.stop_by = time.monotonic() + (0 if self.stopping else self.store.settings.drain_seconds)
