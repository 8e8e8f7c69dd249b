"""The plan that a controller has applied, which may lag behind the current one, and whether it still holds."""

from app.errors import NotFoundError
from app.records.networks import NetworkRecord
from app.records.outline import outline_of
from app.records.webhooks import Applied
from app.service.verdicts import begun_events, holds
from app.store import keys
from app.store.connection import Store, pack
from app.store.events import AppliedNotice, announce
from app.store.networks import get_network, snapshot_document, unpack_snapshot
from app.store.plans import plan_document, summaries, unpack_plan
from app.store.transaction import Transaction, transact
from solver.model.errors import InputError, InputFault

_MAX_CHECKS = 3
"""How often an applied plan is verified while telemetry keeps coming. The next report corrects a stale verdict."""


def set_applied(store: Store, name: str, version: int) -> None:
    """Record that a controller has applied this version, and whether the version meets the SLAs.

    The plan is copied, so that it can still be judged and compared after the history has dropped it.
    """
    network = get_network(store, name)
    try:
        document = plan_document(store, network, version)
    except NotFoundError as error:
        raise InputError([InputFault(("version",), str(error))]) from None
    plan = unpack_plan(document)
    copy = {"plan": document, "outline": pack(outline_of(plan))}
    verdicts: list[tuple[int, bool]] = []

    def judge(now: NetworkRecord) -> Applied:
        if now.plan and now.plan.version == version:
            return Applied(version=version)
        if not verdicts or (verdicts[-1][0] != now.revision and len(verdicts) < _MAX_CHECKS):
            snapshot = unpack_snapshot(snapshot_document(store, name))
            verdicts.append((now.revision, holds(snapshot, begun_events(store, now, store.now()), plan)))
        successor = summaries(store, name, version + 2, 1)
        since = successor[0].created_at if successor else now.applied and now.applied.behind_since
        return Applied(version=version, meets_sla=verdicts[-1][1], behind_since=since)

    def step(transaction: Transaction) -> None:
        if transaction.network.life != network.life:
            raise NotFoundError(f'Network "{name}" was deleted and made anew. Apply its new plan.')
        transaction.network.applied = judge(transaction.network)
        transaction.writes.hset(keys.applied(name), mapping=copy)
        announce(store, name, "applied", AppliedNotice(version=version), transaction.writes)

    transact(store, name, step)


def forget_applied(store: Store, name: str) -> None:
    """Forget which version is applied, for a network whose controller no longer reports."""

    def step(transaction: Transaction) -> None:
        transaction.network.applied = None
        transaction.writes.delete(keys.applied(name))
        announce(store, name, "applied", AppliedNotice(version=None), transaction.writes)

    transact(store, name, step)
