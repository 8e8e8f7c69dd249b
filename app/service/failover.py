"""Moves flows to their backups, and publishes that plan in the transaction that stores the report of a failure.

The API's own process works the plan out, which takes no search. So the backups wait for no worker and no solve.
"""

from dataclasses import replace
from functools import partial
from typing import Literal

from app.logs import log
from app.records.occasion import Occasion
from app.service import lifecycle
from app.service.claims import Claim
from app.service.publishing import Publication, planned_document, prepare, publish
from app.service.reasons import reasons_for
from app.service.revisions import Revision
from app.store.calendars import events_in_effect
from app.store.jobs import find_job
from app.store.networks import find_network, snapshot_document, unpack_snapshot
from app.store.plans import current_document, unpack_plan
from app.store.transaction import Transaction
from solver.failover.plan import calls_for_failover, fail_over
from solver.model.calendar import Event, Scheduled, apply_events
from solver.model.options import Options
from solver.model.outages import is_protected
from solver.model.plan import Plan


class Failover:
    """The move to backups that one post may call for.

    The post's transaction is repeated after a conflict, so this remembers the plan that it has worked out.
    """

    def __init__(self, posted: Literal["snapshot", "telemetry"], options: Options) -> None:
        self._options = options
        self._occasion = Occasion(posted=posted, failover=True)
        self._made: tuple[tuple[bytes, bytes, list[Event], str], tuple[Plan, Publication] | None] | None = None

    def step(self, transaction: Transaction, revision: Revision, job_id: str) -> int | None:
        """Publish the backups if the new snapshot cuts a protected plan, and return their version, or else None.

        Call it before the post's job is queued.
        """
        network = transaction.network
        if not (network.plan and network.plan.protected_flows):
            return None
        if (current := current_document(transaction.store, network)) is None:
            return None
        given = current, revision.document, events_in_effect(transaction.store, network.name), job_id
        if self._made is None or self._made[0] != given:
            self._made = given, self._prepare(transaction, *given)
        if self._made[1] is None:
            return None
        plan, publication = self._made[1]
        publish(transaction, publication)
        network.note_verdict(not plan.unserved, {cut.ingress for cut in plan.unserved})
        network.last_status, network.diagnosis = plan.status, plan.diagnosis
        if running := find_job(transaction.store, network.running):
            # It plans for a network that is gone, and from a plan that is no longer the current one.
            running.superseded_by = job_id
            lifecycle.end(transaction, running, "superseded")
        return publication.summary.version

    def _prepare(
        self, transaction: Transaction, current: bytes, document: bytes, events: list[Event], job_id: str
    ) -> tuple[Plan, Publication] | None:
        previous, scheduled = unpack_plan(current), apply_events(unpack_snapshot(document), events)
        store, network = transaction.store, transaction.network
        options = store.settings.options(network.own_options, self._options, has_priorities=network.has_priorities)
        if (plan := _failed_over(scheduled, previous, options)) is None:
            return None
        find_reasons = partial(reasons_for, store, transaction.name, previous, scheduled.snapshot, plan, self._occasion)
        planned = planned_document(document, events)
        return plan, prepare(plan, planned, previous, previous.version, job_id, store.now(), find_reasons)


def fail_over_new_plan(claim: Claim, plan: Plan) -> tuple[Claim, Plan] | None:
    """Move a job's new plan to its backups, if a failure that was reported during the job cuts it.

    Such a failure spared the current plan, or its post would have superseded the job. This returns the claim, as if the
    job had been for the latest snapshot, and the plan on its backups. It returns None if nothing is cut.
    """
    store, job = claim.store, claim.job
    network = find_network(store, job.network)
    if network is None or network.revision == job.revision or not is_protected(plan):
        return None
    document = snapshot_document(store, job.network)
    instead = _failed_over(apply_events(unpack_snapshot(document), claim.events), plan, job.options)
    job = job.model_copy(update={"revision": network.revision})
    return (replace(claim, job=job, snapshot=document), instead) if instead else None


def _failed_over(scheduled: Scheduled, plan: Plan, options: Options) -> Plan | None:
    snapshot = scheduled.snapshot
    try:
        instead = fail_over(snapshot, plan, options) if calls_for_failover(snapshot, plan) else None
    except Exception:  # noqa: BLE001 - Whatever it is, the report must be stored, and its job plans it.
        log.exception("failover crashed")
        return None
    return scheduled.label(instead) if instead else None
