"""Queues a failure study, which tries every single failure. It runs in the what-if queue, and changes no network."""

from uuid import uuid4

from app.records.jobs import StoredJob
from app.records.networks import NetworkRecord
from app.service import lifecycle
from app.store import keys
from app.store.connection import Store
from app.store.jobs import find_job
from app.store.plans import current_version, plan_document, planned_snapshot_document
from app.store.replicas import await_replicas
from app.store.transaction import Transaction, transact
from solver.model.options import Options


def submit_survey(store: Store, name: str, options: Options, request_id: str | None = None) -> StoredJob:
    """Queue a failure study of the current plan, on the snapshot that the plan was last checked against."""
    settings, job_id = store.settings, uuid4().hex
    settings.check_time_limit(options)

    def step(transaction: Transaction) -> StoredJob:
        network = transaction.network
        version = current_version(network)
        lifecycle.check_room(store, "what-if")
        job = StoredJob(
            id=job_id,
            network=name,
            kind="failures",
            state="queued",
            plan_version=version,
            options=settings.options(network.own_options, options, has_priorities=network.has_priorities),
            revision=_checked_revision(store, network),
            request_id=request_id,
            created_at=transaction.now,
            due_at=transaction.now,
        )
        snapshot, plan = planned_snapshot_document(store, network, version), plan_document(store, network, version)
        transaction.writes.hset(keys.job(job_id), mapping={"snapshot": snapshot, "plan": plan})
        lifecycle.enqueue(transaction, job)
        return job

    job = transact(store, name, step)
    await_replicas(store, keys.job(job.id))
    return job


def _checked_revision(store: Store, network: NetworkRecord) -> int:
    """The revision of the snapshot that the current plan's figures are for.

    It is 0 if that is an earlier revision than the latest, and its job is not kept any more.
    """
    checked_by = network.plan.job if network.plan else None
    if job := find_job(store, checked_by):
        return job.revision
    return network.revision if checked_by == network.last_job else 0
