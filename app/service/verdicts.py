"""Judges plans under the calendar's events, which the stored snapshot never shows.

The current plan is judged under the events that it was made with. So an event breaks no SLA while its plan is being
made. It counts against an earlier plan only once it has begun and no plan was found for it. The applied plan is judged
under the events that have begun, since that is the network on which it runs.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from app.records.networks import NetworkRecord
from app.service.revisions import Revision
from app.store import keys
from app.store.calendars import calendar_of, events_in_effect, pack_events
from app.store.connection import Store
from app.store.networks import snapshot_document, unpack_snapshot
from app.store.plans import applied_outline, current_document, unpack_plan
from app.store.transaction import Transaction
from solver.model.calendar import Calendar, Event, as_it_stands
from solver.model.options import MAX_LEAD_SECONDS
from solver.model.plan import Plan
from solver.model.snapshot import RATE_FIELDS, Snapshot
from solver.verifier import meets_sla

_HARMLESS = {"id", "node", "source", "target", "unit_cost", "fixed_cost", "cost_weight", *RATE_FIELDS}
"""The fields that cannot alter whether a plan holds for the measured traffic: ids, prices and expected rates."""


def can_affect_slas(events: Sequence[Event]) -> bool:
    """Whether these events could change whether a plan holds. If not, the stored snapshot gives the same verdict."""
    return any(not _HARMLESS.issuperset(_fields(event.change.to_dict())) for event in events)


def begun_events(store: Store, network: NetworkRecord, now: datetime) -> list[Event]:
    """Return the calendar's events that have begun and not yet ended."""
    return calendar_of(store, network).in_force(network.calendar_time(now))


def holds(snapshot: Snapshot, events: Sequence[Event], plan: Plan) -> bool:
    """Whether the plan meets the SLAs of the snapshot with these events applied."""
    return meets_sla(as_it_stands(snapshot, events), plan)


def judge_revision(transaction: Transaction, revision: Revision) -> None:
    """Note whether the current plan and the applied one hold for what a post has led to."""
    store, network = transaction.store, transaction.network
    if can_affect_slas(in_effect := events_in_effect(store, network.name)):
        _judge_current(store, network, revision.document, in_effect)
    else:
        revision.judge(store, network)
    if network.applied_is_behind and can_affect_slas(begun := begun_events(store, network, transaction.now)):
        judge_applied(store, network, revision.document, begun)
    else:
        revision.judge_applied(store, network)


def note_publication(transaction: Transaction, events: Sequence[Event]) -> None:
    """Record the events that the new current plan was made with, and judge the applied plan again if need be."""
    store, network = transaction.store, transaction.network
    _put_in_effect(transaction, events)
    if network.applied_is_behind and can_affect_slas(begun := begun_events(store, network, transaction.now)):
        judge_applied(store, network, snapshot_document(store, network.name), begun)


def _judge_current(store: Store, network: NetworkRecord, document: bytes, events: Sequence[Event]) -> None:
    plan = current_document(store, network)
    network.note_verdict(plan is not None and holds(unpack_snapshot(document), events, unpack_plan(plan)))


def judge_applied(store: Store, network: NetworkRecord, document: bytes, events: Sequence[Event]) -> None:
    """Note whether the applied plan holds for this stored snapshot and these events, if it is not the current plan."""
    if network.applied_is_behind:
        outline, snapshot = applied_outline(store, network), as_it_stands(unpack_snapshot(document), events)
        verdict = outline is not None and all(meets_sla(snapshot, whole) for whole in outline.around(None))
        network.note_applied_verdict(verdict, None)


def _put_in_effect(transaction: Transaction, events: Sequence[Event]) -> None:
    if events:
        transaction.writes.hset(keys.calendar(transaction.name), "in_effect", pack_events(events))
    else:
        transaction.writes.hdel(keys.calendar(transaction.name), "in_effect")


def judge_under_begun_events(transaction: Transaction, calendar: Calendar) -> None:
    """Judge the current plan under the events that have begun, and without those that have ended.

    Call this when no job is on its way to make a plan for those events.
    """
    store, network = transaction.store, transaction.network
    time, in_effect = network.calendar_time(transaction.now), events_in_effect(store, network.name)
    coming = calendar.in_force(time, MAX_LEAD_SECONDS)
    events = [event for event in coming if event.start <= time or event in in_effect]
    if events != in_effect:
        _put_in_effect(transaction, events)
        _judge_current(store, network, snapshot_document(store, network.name), events)


def _fields(value: object) -> Iterator[str]:
    """The names of the values that a change sets, at any depth."""
    if isinstance(value, list):
        for entry in value:
            yield from _fields(entry)
    elif isinstance(value, dict):
        for name, inner in value.items():
            if inner and name in ("nodes", "links", "ingresses", "compute"):
                yield from _fields(inner)
            else:
                yield name
