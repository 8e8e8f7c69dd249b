"""Sets and removes a network's calendar, and queues a job whenever the events in force change.

Each network with a calendar has one timer. Any worker may find it due, and the transaction lets only one act on it.
"""

from collections.abc import Iterable
from functools import cache
from uuid import uuid4

from app.errors import NotFoundError
from app.records.calendars import CalendarState
from app.records.jobs import StoredJob
from app.service import lifecycle, verdicts
from app.service.preconditions import UNCONDITIONAL, Precondition, Tagged, etag_of
from app.service.revisions import excerpt_for
from app.service.webhooks import store_events
from app.store import keys
from app.store.calendars import calendar_document, calendar_of
from app.store.connection import Store, pack, unpack
from app.store.events import CalendarNotice, announce
from app.store.jobs import find_job
from app.store.networks import get_network, snapshot_document, stored_snapshot
from app.store.split_snapshot import SplitSnapshot
from app.store.transaction import Transaction, transact
from solver.model.calendar import NO_EVENTS, Calendar, Event
from solver.model.errors import InputError

_BATCH = 100


def read_calendar(store: Store, name: str) -> Tagged:
    """Return the network's calendar as JSON with its entity tag, or raise `NotFoundError`."""
    network = get_network(store, name)
    if (document := calendar_document(store, network)) is None:
        raise _no_calendar(name)
    return Tagged(unpack(document), etag_of(network, "calendar"))


def set_calendar(store: Store, name: str, calendar: Calendar, expected: Precondition = UNCONDITIONAL) -> Tagged:
    """Replace the network's calendar, and plan if that changes the events in force.

    A new event that does not fit the snapshot is refused. A stored one may stay, so that it blocks no other edit.
    """
    network = get_network(store, name)
    errors = _misfits(stored_snapshot(store, name).split(), calendar.events) if network.snapshot else {}
    known = calendar_of(store, network).events
    new = (event for event in calendar.events if event.id in errors and event not in known)
    calendar.refuse({event.id: errors[event.id] for event in new})
    document = pack(text := calendar.to_json())

    def step(transaction: Transaction) -> Tagged:
        network = transaction.network
        if calendar_document(store, network) != document:  # Writing the same calendar again can undo nothing.
            expected.check(network, "calendar")
        reached = network.calendar.reached if network.calendar else None
        network.calendar = CalendarState(updated_at=transaction.now, events=len(calendar.events), reached=reached)
        transaction.writes.hset(keys.calendar(name), "calendar", document)
        announce(store, name, "calendar", CalendarNotice(events=len(calendar.events)), transaction.writes)
        sync_calendar(transaction, calendar)
        _note_misfits(transaction, calendar, errors)
        return Tagged(text.encode(), etag_of(network, "calendar"))

    return transact(store, name, step)


def remove_calendar(store: Store, name: str, expected: Precondition = UNCONDITIONAL) -> None:
    """Delete the network's calendar, and plan if an event was in force."""
    if get_network(store, name).calendar is None:
        raise _no_calendar(name)

    def step(transaction: Transaction) -> None:
        if transaction.network.calendar:
            expected.check(transaction.network, "calendar")
        transaction.network.calendar = None
        transaction.writes.hdel(keys.calendar(name), "calendar")
        announce(store, name, "calendar", CalendarNotice(events=0), transaction.writes)
        sync_calendar(transaction, NO_EVENTS)

    transact(store, name, step)


def serve_calendars(store: Store) -> None:
    """Act on each calendar whose timer is due. Every worker calls this several times a second."""
    for name in store.redis.zrangebyscore(keys.CALENDARS, 0, store.now().timestamp(), 0, _BATCH):
        try:
            transact(store, name.decode(), _act_on_timer)
        except NotFoundError:  # The store has lost the network or its snapshot. The next post sets the timer again.
            store.redis.zrem(keys.CALENDARS, name)


def sync_calendar(transaction: Transaction, calendar: Calendar) -> None:
    """Bring the calendar's time up to the present, and plan if that, or a new calendar or lead, changes its events."""
    store, network = transaction.store, transaction.network
    if network.snapshot is None:
        transaction.writes.zrem(keys.CALENDARS, network.name)  # The first snapshot sets the timer.
        return
    if network.calendar and network.snapshot.observed_at:
        network.calendar.reached = network.running_time(transaction.now)
    options = store.settings.options(network.own_options, has_priorities=network.has_priorities)
    if reset_timer(transaction, calendar, options.lead_seconds):
        # A job that waits will read the calendar as it starts, and its poster may be waiting for it.
        if find_job(store, network.waiting):
            lifecycle.dispatch_waiting(transaction, at_once=True)
        else:
            job = StoredJob(
                id=uuid4().hex,
                network=network.name,
                kind="calendar",
                state="queued",
                options=options,
                revision=network.revision,
                created_at=transaction.now,
                due_at=transaction.now,
            )
            lifecycle.enqueue(transaction, job)
    elif network.running is None and network.waiting is None:
        verdicts.judge_under_begun_events(transaction, calendar)
        store_events(transaction)
    if network.applied_is_behind:
        begun = calendar.in_force(network.calendar_time(transaction.now))
        verdicts.judge_applied(store, network, snapshot_document(store, network.name), begun)


def reset_timer(transaction: Transaction, calendar: Calendar, lead_seconds: float) -> bool:
    """Set the calendar's timer, and return whether the events to plan with differ from those of the last job.

    An event is planned with from `lead_seconds` before its start.
    """
    network = transaction.network
    time = network.calendar_time(transaction.now)
    own_lead = transaction.store.settings.options(network.own_options).lead_seconds
    # The timer is also due as an event begins, which is when it counts against a plan that was made without it.
    moments = calendar.next_moment(time, own_lead), calendar.next_moment(time)
    if due := min(filter(None, moments), default=None):
        transaction.writes.zadd(keys.CALENDARS, {network.name: network.clock_seconds(due)})
    else:
        transaction.writes.zrem(keys.CALENDARS, network.name)
    if network.calendar:
        network.calendar.next_plan_at = moments[0]
    return network.note_events(calendar.in_force(time, lead_seconds))


def check_events(transaction: Transaction, calendar: Calendar, snapshot: SplitSnapshot) -> None:
    """Note which of the events to come no longer fit this new snapshot."""
    time = transaction.network.calendar_time(transaction.now)
    _note_misfits(
        transaction, calendar, _misfits(snapshot, [event for event in calendar.events if event.next_span(time)])
    )


def _act_on_timer(transaction: Transaction) -> None:
    """Act on the calendar's timer, unless another worker has done so meanwhile."""
    store, network = transaction.store, transaction.network
    due = store.redis.zscore(keys.CALENDARS, network.name)
    if due is not None and due <= transaction.now.timestamp():
        sync_calendar(transaction, calendar_of(store, network))


def _misfits(snapshot: SplitSnapshot, events: Iterable[Event]) -> dict[str, InputError]:
    """Return the error of each event whose change does not fit the snapshot, by the event's id.

    Most changes need only an excerpt, so many events are checked quickly on a large network.
    """
    whole = cache(snapshot.whole)
    errors = {event.id: event.misfit(excerpt_for(event.change, snapshot) or whole()) for event in events}
    return {name: error for name, error in errors.items() if error}


def _note_misfits(transaction: Transaction, calendar: Calendar, errors: dict[str, InputError]) -> None:
    if state := transaction.network.calendar:
        time = transaction.network.calendar_time(transaction.now)
        coming = (event.id for event in calendar.events if event.next_span(time))
        state.misfits = {name: str(errors[name].problems[0]) for name in coming if name in errors}


def _no_calendar(name: str) -> NotFoundError:
    return NotFoundError(f'Network "{name}" has no calendar. Put one first.')
