"""Accepts snapshots, telemetry, what-ifs and decisions. Each is stored in the same transaction that queues its job."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from uuid import uuid4

from app.errors import ConflictError, TooManyError
from app.formats.documents import read_json
from app.records.jobs import MAX_SKIPPED, Kind, StoredJob
from app.records.networks import Network, SnapshotSummary
from app.service.failover import Failover
from app.service.lifecycle import enqueue
from app.service.networks import create_if_new
from app.service.revisions import Revision, changed, replaced
from app.service.webhooks import store_events
from app.store import keys
from app.store.connection import Store, pack
from app.store.jobs import find_job
from app.store.networks import no_snapshot, unpack_snapshot
from app.store.replicas import await_replicas
from app.store.transaction import Transaction, transact
from solver.model.decisions import Decisions
from solver.model.errors import InputError, Problem, parse
from solver.model.options import Options
from solver.model.partial import Change
from solver.model.snapshot import Snapshot
from solver.verifier.decisions import check_decisions

_MAX_LEAD = timedelta(minutes=5)


@dataclass(frozen=True)
class Submission:
    network: str
    kind: Kind
    body: bytes
    options: Options = field(default_factory=Options)
    idempotency_key: str | None = None
    request_id: str | None = None

    @property
    def is_trial(self) -> bool:
        """True if it is planned on a copy of the network, and so stores and publishes nothing."""
        return self.kind in ("what-if", "allocate")

    @property
    def fingerprint(self) -> str | None:
        if self.idempotency_key is None:
            return None
        return sha256(f"{self.kind}{self.options.to_json()}".encode() + self.body).hexdigest()


def submit(store: Store, submission: Submission) -> StoredJob:
    """Queue a job, or return the one that the same idempotency key queued. A refusal changes nothing."""
    store.settings.check_time_limit(submission.options)
    job = transact(store, submission.network, Intake(store, submission).step)
    await_replicas(store, keys.job(job.id))
    return job


class Intake:
    """`step` is repeated after a conflict, so it remembers what is slow to work out on a large network."""

    def __init__(self, store: Store, submission: Submission) -> None:
        self.store, self.submission = store, submission
        self.fresh_id = uuid4().hex
        data = read_json(submission.body)
        self.decisions = parse(Decisions, data) if submission.kind == "allocate" else None
        self.packed_decisions: bytes | None = None
        change = {} if self.decisions else data  # Decisions are for the network as it stands.
        self.posted = parse(Snapshot, data) if submission.kind == "snapshot" else parse(Change, change)
        self.merged: tuple[list[bytes], Revision] | None = None
        self.failover = Failover("snapshot" if submission.kind == "snapshot" else "telemetry", submission.options)

    def step(self, transaction: Transaction) -> StoredJob:
        submission = self.submission
        network = create_if_new(transaction) if submission.kind == "snapshot" else transaction.network
        job_id = self._job_id(network)
        if earlier := find_job(self.store, job_id):
            return self._repeated(earlier)
        self._check_time(network, transaction.now)
        self._check_room(network)
        planned, failover_version = self._input(), None
        if submission.is_trial:
            transaction.writes.hset(keys.job(job_id), "snapshot", planned.documents["snapshot"])
            if self.decisions:
                transaction.writes.hset(keys.job(job_id), "decisions", self._checked(self.decisions, planned))
            has_priorities = planned.figures(network).has_priorities
        else:
            self._store(transaction, planned)
            if planned.may_report_a_failure:
                failover_version = self.failover.step(transaction, planned.documents["snapshot"], job_id)
            store_events(transaction)
            has_priorities = network.has_priorities
        can_wait = submission.kind == "telemetry" and network.plan_meets_sla and not failover_version
        job = StoredJob(
            id=job_id,
            network=network.name,
            kind=submission.kind,
            state="queued",
            failover_version=failover_version,
            skipped=planned.skipped[:MAX_SKIPPED],
            skipped_count=len(planned.skipped),
            options=self.store.settings.options(network.own_options, submission.options, has_priorities=has_priorities),
            revision=network.revision,
            request_id=submission.request_id,
            fingerprint=submission.fingerprint,
            created_at=transaction.now,
            due_at=_slot_end(transaction.now, self.store.settings.slot_seconds) if can_wait else transaction.now,
        )
        enqueue(transaction, job)
        return job

    def _job_id(self, network: Network) -> str:
        """An idempotency key fixes the id, so it is remembered exactly as long as its job."""
        key = self.submission.idempotency_key
        return self.fresh_id if key is None else sha256(f"{network.life}{key}".encode()).hexdigest()[:32]

    def _repeated(self, job: StoredJob) -> StoredJob:
        if job.fingerprint != self.submission.fingerprint:
            message = f"was used for a different request, which queued job {job.id}. Give each request its own key."
            raise InputError([Problem(("Idempotency-Key",), message)])
        return job

    def _check_time(self, network: Network, now: datetime) -> None:
        observed, last = self.posted.observed_at, network.whole_snapshot_at
        if observed and observed > now + _MAX_LEAD:
            message = f"is more than five minutes ahead of {now:%Y-%m-%dT%H:%M:%SZ}. Check the clock and the zone."
            raise InputError([Problem(("observed_at",), message)])
        if self.submission.kind == "snapshot" and observed and last and observed < last:
            raise ConflictError(
                f"observed_at: is older than the last snapshot's, {last.isoformat()}. "
                "Post a newer snapshot, or leave the time out to replace that one anyway."
            )

    def _check_room(self, network: Network) -> None:
        settings = self.store.settings
        if self.submission.is_trial:
            line, limit, setting = "what-if", settings.max_what_ifs, "SLICEPLAN_MAX_WHAT_IFS"
        elif network.waiting is None:
            line, limit, setting = "plan", settings.max_queued_jobs, "SLICEPLAN_MAX_QUEUED_JOBS"
        else:
            return
        if self.store.redis.scard(keys.unfinished("queued", line)) >= limit:
            raise TooManyError(f"The {line} line is full at {limit:,} jobs. Try again shortly, or raise {setting}.")

    def _input(self) -> Revision:
        stored: list[bytes] = []
        if isinstance(self.posted, Change):
            stored = self.store.redis.hmget(keys.snapshot(self.submission.network), "snapshot", "clocks")
            if not all(stored):
                raise no_snapshot(self.submission.network)
        if self.merged is None or self.merged[0] != stored:
            posted = self.posted
            self.merged = (
                stored,
                changed(stored[0], stored[1], posted) if isinstance(posted, Change) else replaced(posted),
            )
        return self.merged[1]

    def _checked(self, decisions: Decisions, planned: Revision) -> bytes:
        """The decisions as they are stored. They are checked once: the job tells of a rule that changed meanwhile."""
        if self.packed_decisions is None:
            check_decisions(unpack_snapshot(planned.documents["snapshot"]), decisions)
            self.packed_decisions = pack(decisions.to_json())
        return self.packed_decisions

    def _store(self, transaction: Transaction, planned: Revision) -> None:
        network = transaction.network
        transaction.writes.hset(keys.snapshot(network.name), mapping=planned.documents)
        figures = dict(planned.figures(network))
        network.snapshot = SnapshotSummary(**figures, revision=network.revision + 1, received_at=transaction.now)
        if self.submission.kind == "snapshot":
            network.whole_snapshot_at = self.posted.observed_at
        network.note_losses(planned.lost_rates())
        planned.judge(self.store, network)
        planned.judge_applied(self.store, network)


def _slot_end(now: datetime, slot_seconds: float) -> datetime:
    """Slots are counted from the epoch, so that ten-minute ones end at :00, :10 and so on."""
    if not slot_seconds:
        return now
    return datetime.fromtimestamp(math.ceil(now.timestamp() / slot_seconds) * slot_seconds, UTC)
