"""Reads published plans."""

import json

from app.errors import NotFoundError
from app.records.capacities import Capacities
from app.records.networks import NetworkRecord
from app.records.outline import Outline, outline_of
from app.records.plans import PlanSummary, PublishedPlan
from app.store import keys
from app.store.connection import Store, unpack


def current_version(network: NetworkRecord) -> int:
    """Return the version of the current plan, or raise `NotFoundError` with why there is none."""
    if network.plan is None:
        cause = network.diagnosis.message if network.diagnosis else "Post a snapshot, and wait for its job."
        raise NotFoundError(f'Network "{network.name}" has no plan yet. {cause}')
    return network.plan.version


def plan_document(store: Store, network: NetworkRecord, version: int) -> bytes:
    """Return a version as it is stored, or raise `NotFoundError`. The applied version outlasts the history."""
    try:
        return _versioned(store, keys.plans(network.name), network, version)
    except NotFoundError:
        is_applied = network.applied and network.applied.version == version
        copy: bytes | None = store.redis.hget(keys.applied(network.name), "plan") if is_applied else None
        if copy is None:
            raise
        return copy


def planned_snapshot_document(store: Store, network: NetworkRecord, version: int) -> bytes:
    """The snapshot that a version's figures are for, as it is stored."""
    return _versioned(store, keys.planned_snapshots(network.name), network, version)


def _versioned(store: Store, key: str, network: NetworkRecord, version: int) -> bytes:
    document: bytes | None = store.redis.hget(key, version)
    if document is None:
        latest = current_version(network)
        if not (kept := store.redis.hlen(key)) or version == latest:
            raise NotFoundError(
                f'The store has lost the plan of network "{network.name}". Post a snapshot to plan it again, '
                "and set the store's maxmemory-policy to noeviction."
            )
        oldest = max(1, latest - kept + 1)
        raise NotFoundError(f'Network "{network.name}" has no plan {version}. It keeps versions {oldest} to {latest}.')
    return document


def current_document(store: Store, network: NetworkRecord) -> bytes | None:
    """Return the current plan as it is stored, or None if there is none or the store has evicted it."""
    return store.redis.hget(keys.plans(network.name), network.plan.version) if network.plan else None


def current_outline(store: Store, network: NetworkRecord) -> Outline | None:
    """Return the current plan laid out by ingress, or None if there is no plan.

    The outline is made again from the plan if it is not stored, as after a restore or an upgrade from 0.1.0.
    """
    if network.plan and store.redis.hexists(keys.plans(network.name), network.plan.version):
        job, document = store.redis.hmget(keys.outline(network.name), "job", "outline")
        if job == network.plan.job.encode():
            return Outline(unpack(document))
    document = current_document(store, network)
    return Outline(outline_of(unpack_plan(document)).encode()) if document else None


def applied_outline(store: Store, network: NetworkRecord) -> Outline | None:
    """Return the applied plan laid out by ingress, or None if no controller has reported."""
    document = store.redis.hget(keys.applied(network.name), "outline")
    return Outline(unpack(document)) if document else None


def current_capacities(store: Store, network: NetworkRecord) -> Capacities | None:
    """Return the current plan's levels and pools, or None if there is no plan.

    They are made again from the plan if they are not stored.
    """
    if network.plan is None:
        return None
    if document := store.redis.hget(keys.outline(network.name), "capacities"):
        return Capacities.model_validate_json(unpack(document))
    plan = current_document(store, network)
    snapshot = store.redis.hget(keys.planned_snapshots(network.name), network.plan.version)
    return Capacities.of(unpack_plan(plan), unpack(snapshot)) if plan and snapshot else None


def unpack_plan(document: bytes) -> PublishedPlan:
    """Parse a compressed plan."""
    return PublishedPlan.model_validate(json.loads(unpack(document)))


def summaries(store: Store, name: str, before: int | None, count: int) -> list[PlanSummary]:
    """Return the summaries of the newest `count` versions below `before`, newest first."""
    records = store.redis.zrevrangebyscore(keys.history(name), f"({before}" if before else "+inf", 0, 0, count)
    return [PlanSummary.model_validate_json(record) for record in records]
