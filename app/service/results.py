"""Ends a job with its result and, if that is a plan to apply, publishes it in the same transaction."""

from contextlib import suppress
from functools import partial
from typing import Literal

from app.errors import NotFoundError
from app.records.diff.protection import protection_change
from app.records.jobs import StoredJob
from app.records.occasion import Occasion
from app.records.plans import PublishedPlan
from app.service import lifecycle, verdicts
from app.service.claims import Claim
from app.service.failover import fail_over_new_plan
from app.service.publishing import planned_document, prepare, publish
from app.service.reasons import VersionReasons, diff_from_current, reasons_for
from app.service.shared_results import share_with_job
from app.service.webhooks import store_events
from app.store import keys
from app.store.calendars import calendar_of
from app.store.connection import pack
from app.store.counters import count_solve
from app.store.networks import find_network, get_network, snapshot_document, unpack_snapshot
from app.store.transaction import Transaction, transact
from solver.model.plan import Plan


def deliver(claim: Claim, plan: Plan, previous: PublishedPlan | None, warning: str | None = None) -> StoredJob | None:
    """End the claimed job with this plan, and publish it if the job is a planning job and the plan is usable.

    This returns the job as it ended, or None if the claim no longer stands.
    """
    is_planning_job = claim.job.queue_name == "plan"
    publication = instead = None
    if is_planning_job and (instead := fail_over_new_plan(claim, plan)):
        (claim, plan), warning = instead, "A failure was reported while this job ran. This is its plan, failed over."
    if plan.peak_shortfall:
        warning = " ".join(filter(None, [warning, plan.peak_shortfall.warning]))
    if (protection := protection_change(previous, plan)) and protection.flows_weakened:
        warning = " ".join(filter(None, [warning, protection.message]))
    if is_planning_job and plan.usable:
        planned = planned_document(claim.snapshot, claim.events)
        find_reasons = partial(_reasons, claim, planned, plan, previous)
        publication = prepare(
            plan, planned, previous, claim.last_version, claim.job.id, claim.store.now(), find_reasons
        )
    documents = {} if publication else {"result": pack(plan.to_json())}
    if plan.usable and not is_planning_job:
        diff = diff_from_current(claim.store, claim.job.network, previous, unpack_snapshot(claim.snapshot), plan)
        documents["diff"] = pack(diff.model_dump_json())
    # Telemetry may keep coming faster than a large network can be checked, so the transaction does not wait for that.
    try:
        revision, holds = _judge(claim, plan) if publication else (0, False)
    except NotFoundError:
        return None

    def step(transaction: Transaction, job: StoredJob) -> None:
        network = transaction.network
        if documents:
            transaction.writes.hset(keys.job(job.id), mapping=documents)
        count_solve(transaction.writes, plan)
        job.status, job.warning, job.revision = plan.status, warning, claim.job.revision
        if publication:
            publish(transaction, publication)
            share_with_job(transaction, job, publication.summary.version)
            verdicts.note_publication(transaction, claim.events)
            job.plan_version, network.planned_options = publication.summary.version, job.options.model_dump()
            network.note_verdict(
                holds,
                {cut.ingress for cut in plan.unserved} if revision == job.revision and not claim.events else None,
                within_reserves=holds and network.revision == job.revision and not instead,
            )
            if network.revision != revision:
                network.suspects = None  # The verdict is for an older snapshot, so no post may build on it.
        elif is_planning_job:
            verdicts.judge_under_begun_events(transaction, calendar_of(claim.store, network))
        lifecycle.end(transaction, job, "done")
        if is_planning_job:
            store_events(transaction)
            network.last_status, network.diagnosis = plan.status, plan.diagnosis
            lifecycle.dispatch_waiting(transaction, at_once=not network.plan_meets_sla)

    job = claim.settle(step)
    if job and publication:
        with suppress(NotFoundError):
            if get_network(claim.store, job.network).revision != revision:
                _judge_again(claim, plan)
    return job


def _reasons(claim: Claim, planned: bytes, plan: Plan, previous: PublishedPlan | None) -> VersionReasons:
    store, job = claim.store, claim.job
    network = find_network(store, job.network)
    options, earlier = job.options.model_dump(), (network.planned_options if network else {})
    occasion = Occasion(
        posted=job.kind if job.kind in ("snapshot", "calendar") else "telemetry",
        changed=["options"] if any(options.get(name) != value for name, value in earlier.items()) else [],
    )
    return reasons_for(store, job.network, previous, unpack_snapshot(planned), plan, occasion)


def deliver_study(
    claim: Claim, name: Literal["replay", "survey", "growth"], report: str, warning: str | None
) -> StoredJob | None:
    """End the claimed job with a report that is no plan. Return None if the claim no longer stands."""
    document = pack(report)

    def step(transaction: Transaction, job: StoredJob) -> None:
        transaction.writes.hset(keys.job(job.id), name, document)
        job.warning = " ".join(filter(None, [warning, job.warning])) or None
        lifecycle.end(transaction, job, "done")

    return claim.settle(step)


def _judge(claim: Claim, plan: Plan) -> tuple[int, bool]:
    """The network's revision, and whether the plan holds for its snapshot."""
    store, name = claim.store, claim.job.network
    revision = get_network(store, name).revision
    if revision == claim.job.revision and not claim.events:
        return revision, plan.status != "partial"
    return revision, verdicts.holds(unpack_snapshot(snapshot_document(store, name)), claim.events, plan)


def _judge_again(claim: Claim, plan: Plan) -> None:
    """Judge a published plan against telemetry that came between its check and its publication.

    Any later post checks the plan itself.
    """
    revision, holds = _judge(claim, plan)

    def step(transaction: Transaction) -> None:
        network = transaction.network
        if network.revision == revision and network.plan and network.plan.job == claim.job.id:
            network.note_verdict(holds)
            store_events(transaction)
            lifecycle.dispatch_waiting(transaction, at_once=not holds)

    transact(claim.store, claim.job.network, step)
