"""Accepts snapshots, telemetry, what-ifs and decisions. Each is stored in the same transaction that queues its job."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from uuid import uuid4

from app.errors import ConflictError
from app.formats.documents import read_json
from app.records.jobs import MAX_SKIPPED, Kind, StoredJob
from app.records.networks import NetworkRecord, SnapshotSummary
from app.service import calendars, verdicts
from app.service.failover import Failover
from app.service.lifecycle import check_room, enqueue
from app.service.networks import create_if_new
from app.service.preconditions import UNCONDITIONAL, Precondition
from app.service.revisions import Revision, revision_from_change, revision_from_snapshot
from app.service.webhooks import store_events
from app.store import keys
from app.store.calendars import calendar_of
from app.store.connection import Store, pack
from app.store.jobs import find_job
from app.store.networks import StoredSnapshot, stored_snapshot
from app.store.replicas import await_replicas
from app.store.split_snapshot import SplitSnapshot
from app.store.transaction import Transaction, transact
from solver.model.calendar import Event, Scheduled, apply_events
from solver.model.decisions import Decisions
from solver.model.errors import InputError, InputFault, parse
from solver.model.options import Options
from solver.model.partial import Change
from solver.model.snapshot import Snapshot
from solver.verifier.decisions import check_decisions

_MAX_CLOCK_SKEW = timedelta(minutes=5)
"""How far a collector's clock may run ahead of the store's."""


@dataclass(frozen=True)
class Submission:
    """One post of a snapshot, telemetry, a what-if or decisions."""

    network: str
    kind: Kind
    body: bytes
    options: Options = field(default_factory=Options)
    idempotency_key: str | None = None
    request_id: str | None = None
    at: datetime | None = None
    """The time at which a what-if reads the calendar, if that is not the present."""
    expected: Precondition = UNCONDITIONAL
    """Which state of the network's snapshot the poster expects to change."""

    @property
    def is_trial(self) -> bool:
        """True if it is planned on a copy of the network, and so stores and publishes nothing."""
        return self.kind in ("what-if", "allocate")

    @property
    def fingerprint(self) -> str | None:
        """A digest of the request, which tells a repeat from another request with the same idempotency key."""
        if self.idempotency_key is None:
            return None
        return sha256(f"{self.kind}{self.options.to_json()}{self.at or ''}".encode() + self.body).hexdigest()


def submit(store: Store, submission: Submission) -> StoredJob:
    """Queue a job, or return the one that the same idempotency key queued. A refusal changes nothing."""
    store.settings.check_time_limit(submission.options)
    job = transact(store, submission.network, Intake(store, submission).step)
    await_replicas(store, keys.job(job.id))
    return job


class Intake:
    """Stores one submission and queues its job. Pass `step` to `transact`.

    `step` is repeated after a conflict, so this remembers what is slow to work out on a large network.
    """

    def __init__(self, store: Store, submission: Submission) -> None:
        self.store, self.submission = store, submission
        self.fresh_id = uuid4().hex
        data = read_json(submission.body)
        self.decisions = parse(Decisions, data) if submission.kind == "allocate" else None
        self.packed_decisions: bytes | None = None
        change = {} if self.decisions else data  # Decisions are for the network as it stands.
        self.posted = parse(Snapshot, data) if submission.kind == "snapshot" else parse(Change, change)
        self.merged: tuple[tuple[StoredSnapshot | None, list[Event]], Revision] | None = None
        self.scheduled: Scheduled | None = None
        self.failover = Failover("snapshot" if submission.kind == "snapshot" else "telemetry", submission.options)

    def step(self, transaction: Transaction) -> StoredJob:
        submission = self.submission
        network = create_if_new(transaction) if submission.kind == "snapshot" else transaction.network
        job_id = self._job_id(network)
        if earlier := find_job(self.store, job_id):
            return self._repeated(earlier)
        submission.expected.check(network, "snapshot")
        self._check_time(network, transaction.now)
        if submission.is_trial or network.waiting is None:
            check_room(self.store, "what-if" if submission.is_trial else "plan")
        job = StoredJob(
            id=job_id,
            network=network.name,
            kind=submission.kind,
            state="queued",
            options=self.store.settings.options(network.own_options, submission.options),
            revision=network.revision,
            request_id=submission.request_id,
            fingerprint=submission.fingerprint,
            created_at=transaction.now,
            due_at=transaction.now,
        )
        planned = self._store_trial(transaction, job) if submission.is_trial else self._store_report(transaction, job)
        has_priorities = planned.figures(network).has_priorities if submission.is_trial else network.has_priorities
        job.options = self.store.settings.options(
            network.own_options, submission.options, has_priorities=has_priorities
        )
        job.skipped, job.skipped_count = planned.skipped[:MAX_SKIPPED], len(planned.skipped)
        enqueue(transaction, job)
        return job

    def _store_trial(self, transaction: Transaction, job: StoredJob) -> Revision:
        """Give a trial's job a snapshot of its own. The change is merged after the events, so it can overrule them."""
        network = transaction.network
        if network.calendar or self.submission.at:
            present = network.running_time(transaction.now)
            if observed := self.posted.observed_at:
                present = max(present, observed) if network.snapshot and network.snapshot.observed_at else observed
            job.at = self.submission.at or present
        events = calendar_of(self.store, network).in_force(job.at, job.options.lead_seconds) if job.at else []
        planned = self._input(events)
        if events and self.scheduled:
            job.events, job.warning = self.scheduled.events, " ".join(self.scheduled.warnings) or None
        transaction.writes.hset(keys.job(job.id), "snapshot", planned.document)
        if self.decisions:
            transaction.writes.hset(keys.job(job.id), "decisions", self._checked(self.decisions, planned))
        return planned

    def _store_report(self, transaction: Transaction, job: StoredJob) -> Revision:
        """Store a snapshot or telemetry as the network's new state, and judge the current plan against it."""
        network, planned = transaction.network, self._input([])
        self._store(transaction, planned)
        has_other_events = False
        if network.calendar:
            calendar = calendar_of(self.store, network)
            has_other_events = calendars.reset_timer(transaction, calendar, job.options.lead_seconds)
            if planned.may_add_or_remove:
                calendars.check_events(transaction, calendar, planned.split)
        verdicts.judge_revision(transaction, planned)
        if planned.may_report_a_failure:
            job.failover_version = self.failover.step(transaction, planned, job.id)
        store_events(transaction)
        job.revision = network.revision
        if job.kind == "telemetry" and network.plan_meets_sla and not (job.failover_version or has_other_events):
            job.due_at = _slot_end(transaction.now, self.store.settings.slot_seconds)
        return planned

    def _job_id(self, network: NetworkRecord) -> str:
        """Return the job's id. An idempotency key fixes the id, so the key is remembered as long as its job."""
        key = self.submission.idempotency_key
        return self.fresh_id if key is None else sha256(f"{network.life}{key}".encode()).hexdigest()[:32]

    def _repeated(self, job: StoredJob) -> StoredJob:
        if job.fingerprint != self.submission.fingerprint:
            message = f"was used for a different request, which queued job {job.id}. Give each request its own key."
            raise InputError([InputFault(("Idempotency-Key",), message)])
        return job

    def _check_time(self, network: NetworkRecord, now: datetime) -> None:
        observed, last = self.posted.observed_at, network.whole_snapshot_at
        if observed and observed > now + _MAX_CLOCK_SKEW:
            message = f"is more than five minutes ahead of {now:%Y-%m-%dT%H:%M:%SZ}. Check the clock and the zone."
            raise InputError([InputFault(("observed_at",), message)])
        if self.submission.kind == "snapshot" and observed and last and observed < last:
            raise ConflictError(
                f"observed_at: is older than the last snapshot's, {last.isoformat()}. "
                "Post a newer snapshot, or leave the time out to replace that one anyway."
            )

    def _input(self, events: list[Event]) -> Revision:
        stored = stored_snapshot(self.store, self.submission.network) if isinstance(self.posted, Change) else None
        if self.merged is None or self.merged[0] != (stored, events):
            self.merged = (stored, events), self._merge(stored, events)
        return self.merged[1]

    def _merge(self, stored: StoredSnapshot | None, events: list[Event]) -> Revision:
        if isinstance(self.posted, Snapshot):
            return revision_from_snapshot(self.posted)
        assert stored
        split = stored.split()
        if events:
            self.scheduled = apply_events(split.whole(), events)
            split = SplitSnapshot.of(self.scheduled.snapshot.to_dict())
        return revision_from_change(split, stored.clocks(), self.posted)

    def _checked(self, decisions: Decisions, planned: Revision) -> bytes:
        """The decisions as they are stored. They are checked once: the job tells of a rule that changed meanwhile."""
        if self.packed_decisions is None:
            check_decisions(planned.split.whole(), decisions)
            self.packed_decisions = pack(decisions.to_json())
        return self.packed_decisions

    def _store(self, transaction: Transaction, planned: Revision) -> None:
        network = transaction.network
        if planned.split.topology.replaces_all:
            transaction.writes.delete(keys.snapshot(network.name))
        transaction.writes.hset(keys.snapshot(network.name), mapping=planned.documents)
        figures = dict(planned.figures(network))
        if figures["observed_at"] != (network.snapshot and network.snapshot.observed_at):
            network.observed_since = transaction.now
            if network.calendar:
                network.calendar.note_report(figures["observed_at"])
        network.snapshot = SnapshotSummary(**figures, revision=network.revision + 1, received_at=transaction.now)
        if self.submission.kind == "snapshot":
            network.whole_snapshot_at = self.posted.observed_at
        network.note_losses(planned.lost_rates())


def _slot_end(now: datetime, slot_seconds: float) -> datetime:
    """Return the end of the present slot. Slots count from the epoch, so ten-minute ones end at :00, :10 and so on."""
    if not slot_seconds:
        return now
    return datetime.fromtimestamp(math.ceil(now.timestamp() / slot_seconds) * slot_seconds, UTC)
