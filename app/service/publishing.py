"""Makes a plan its network's current one."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from app.records.capacities import Capacities
from app.records.diff import same_decisions
from app.records.diff.protection import protection_change
from app.records.outline import outline_of
from app.records.plans import PlanSummary, PublishedPlan
from app.service.reasons import VersionReasons
from app.service.shared_results import copy_to_jobs
from app.store import keys
from app.store.connection import pack, unpack
from app.store.events import announce
from app.store.networks import unpack_snapshot
from app.store.transaction import Transaction
from solver.model.calendar import Event, apply_events
from solver.model.plan import Plan


class Publication(NamedTuple):
    """A plan ready to be stored, so that the transaction which stores it is short."""

    document: bytes
    snapshot: bytes
    """The document that the plan was made for, with the changes of its events."""
    outline: bytes
    capacities: bytes
    summary: PlanSummary
    whys: bytes | None
    """The reasons for the version's changes, or None for a version that is only refreshed."""


def planned_document(snapshot: bytes, events: Sequence[Event]) -> bytes:
    """A stored snapshot with the changes of these events."""
    return pack(apply_events(unpack_snapshot(snapshot), events).snapshot.to_json()) if events else snapshot


def prepare(
    plan: Plan,
    snapshot: bytes,
    current: PublishedPlan | None,
    last_version: int,
    job_id: str,
    now: datetime,
    find_reasons: Callable[[], VersionReasons],
) -> Publication:
    """Prepare `plan` to replace `current`: as a new version, or as the same one if its decisions are the same.

    Versions go on from `last_version` even if the store has lost that plan. `find_reasons` is called only for a new
    version.
    """
    if current and same_decisions(current, plan):
        version, created_at, occasion, whys = current.version, current.created_at, current.occasion, None
        protection = current.protection
    else:
        occasion, reasons = find_reasons()
        version, created_at, whys = last_version + 1, now, pack(reasons.model_dump_json())
        protection = change.abridged() if (change := protection_change(current, plan)) else None
    published = PublishedPlan.model_construct(
        **dict(plan),
        version=version,
        job=job_id,
        created_at=created_at,
        updated_at=now,
        occasion=occasion,
        protection=protection,
    )
    capacities = pack(Capacities.of(plan, unpack(snapshot)).model_dump_json())
    return Publication(
        pack(published.to_json()), snapshot, pack(outline_of(plan)), capacities, PlanSummary.of(published), whys
    )


def publish(transaction: Transaction, publication: Publication) -> None:
    """Store a prepared plan as the current one. A new version is also added to the history, and announced."""
    network, writes, summary = transaction.network, transaction.writes, publication.summary
    if network.plan and network.plan.version == summary.version:
        copy_to_jobs(transaction, [summary.version])
    writes.hset(keys.plans(network.name), summary.version, publication.document)
    derived = {"job": summary.job, "outline": publication.outline, "capacities": publication.capacities}
    writes.hset(keys.outline(network.name), mapping=derived)
    writes.hset(keys.planned_snapshots(network.name), summary.version, publication.snapshot)
    if publication.whys:
        writes.hset(keys.whys(network.name), summary.version, publication.whys)
    if network.plan is None or summary.version > network.plan.version:
        writes.zadd(keys.history(network.name), {summary.model_dump_json(): summary.version})
        _forget_up_to(transaction, summary.version - transaction.store.settings.keep_plans)
        if network.applied and not network.applied_is_behind:
            network.note_applied_verdict(network.plan_meets_sla, network.suspects)
            network.applied.behind_since = transaction.now
        announce(transaction.store, network.name, "plan", summary, writes)
    network.plan = summary


def _forget_up_to(transaction: Transaction, version: int) -> None:
    history = keys.history(transaction.name)
    if version > 0 and (old := transaction.store.redis.zrangebyscore(history, 0, version, withscores=True)):
        transaction.writes.zremrangebyscore(history, 0, version)
        versions = [int(score) for _, score in old]
        copy_to_jobs(transaction, versions)
        for key in keys.plans(transaction.name), keys.planned_snapshots(transaction.name), keys.whys(transaction.name):
            transaction.writes.hdel(key, *versions)
