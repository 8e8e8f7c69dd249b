"""Sets and removes a network's source, and takes in its pulls."""

import math
from datetime import datetime
from typing import NamedTuple

from app.errors import NotFoundError
from app.records.credentials import HIDDEN, shown_url
from app.records.jobs import StoredJob
from app.records.sources import Pull, Source, SourceState, SourceStatus
from app.service.intake import Intake, Submission
from app.service.preconditions import UNCONDITIONAL, Precondition, Tagged, etag_of
from app.store import keys
from app.store.calls import Call, due_time, schedule, unschedule
from app.store.connection import Store
from app.store.networks import get_network
from app.store.transaction import Transaction, transact
from solver.model.errors import InputError, InputFault


class DuePull(NamedTuple):
    """A pull that is due. `due` is when it fell due, in seconds since the epoch, and `now` is the store's time."""

    network: str
    source: Source
    state: SourceState
    due: float
    now: datetime


class _ReplacedError(Exception):
    """The source was replaced or removed while it was being pulled."""


def read_source(store: Store, name: str) -> Tagged:
    """Return the network's `SourceStatus` as JSON with its entity tag, or raise `NotFoundError`."""
    etag = etag_of(get_network(store, name), "source")
    source, pull = store.redis.hmget(keys.source(name), "source", "last_pull")
    if source is None:
        raise _no_source(name)
    status = SourceStatus.of(Source.model_validate_json(source), pull and Pull.model_validate_json(pull))
    return Tagged(status.model_dump_json().encode(), etag)


def with_kept_credentials(store: Store, name: str, source: Source) -> Source:
    """Return `source` with the stored credentials in place of the masks that a `GET` showed.

    A credential never moves to another URL. A mask that stands for no stored value raises `InputError`.
    """
    stored = _stored(store, name)
    if stored and source.url in (stored.url, shown_url(stored.url)):
        headers = {key: stored.headers.get(key, HIDDEN) if to == HIDDEN else to for key, to in source.headers.items()}
        source = source.model_copy(update={"url": stored.url, "headers": headers})
    hidden = [("headers", key) for key, value in source.headers.items() if value == HIDDEN]
    message = f"{HIDDEN} stands for a stored credential, which is kept only while the URL stays. Give the real value."
    places: list[tuple[str, ...]] = [("url",), *hidden] if HIDDEN in source.url else [*hidden]
    if places:
        raise InputError(InputFault(place, message) for place in places)
    return source


def set_source(store: Store, name: str, source: Source, expected: Precondition = UNCONDITIONAL) -> Tagged:
    """Replace the network's source. Its first pull is due at once."""
    document, state = source.model_dump_json(), SourceState()

    def step(transaction: Transaction) -> str | None:
        network = transaction.network
        if not (network.source and network.source.id == state.id):  # Or else an earlier try of this step has stored it.
            expected.check(network, "source")
            network.source = state
            transaction.writes.delete(keys.source(name))
            transaction.writes.hset(keys.source(name), "source", document)
            schedule(transaction.writes, Call(name), transaction.now.timestamp())
        return etag_of(network, "source")

    return Tagged(SourceStatus.of(source, None).model_dump_json().encode(), transact(store, name, step))


def remove_source(store: Store, name: str, expected: Precondition = UNCONDITIONAL) -> None:
    """Delete the network's source, and cancel its next pull."""
    if get_network(store, name).source is None:
        raise _no_source(name)

    def step(transaction: Transaction) -> None:
        if transaction.network.source:
            expected.check(transaction.network, "source")
        transaction.network.source = None
        transaction.writes.delete(keys.source(name))
        unschedule(transaction.writes, Call(name))

    transact(store, name, step)


def due_pull(store: Store, name: str) -> DuePull | None:
    """The network's pull, if it is due."""

    def step(transaction: Transaction) -> DuePull | None:
        if (due := due_time(store, Call(name))) is None:
            return None
        if transaction.found and transaction.found.source and (source := _stored(store, name)):
            return DuePull(name, source, transaction.found.source, due, transaction.now)
        unschedule(transaction.writes, Call(name))
        return None

    return transact(store, name, step)


def post_pull(store: Store, due: DuePull, pull: Pull, change: bytes) -> StoredJob | None:
    """Post a pull's change as telemetry, and record the pull, together. Return None if the source is gone."""
    intake = Intake(store, Submission(due.network, "telemetry", change))

    def step(transaction: Transaction) -> StoredJob:
        job = intake.step(transaction)
        warnings = list(pull.warnings)
        if count := job.skipped_count:
            warnings.append(f"{count:,} values were not stored, since newer ones are. Check the collectors' clocks.")
        _note(transaction, due, pull.model_copy(update={"warnings": warnings}))
        return job

    try:
        return transact(store, due.network, step)
    except _ReplacedError:
        return None


def note_failed_pull(store: Store, due: DuePull, pull: Pull) -> None:
    """Record a pull that failed, and schedule the next one."""
    try:
        transact(store, due.network, lambda transaction: _note(transaction, due, pull))
    except _ReplacedError:
        return


def _note(transaction: Transaction, due: DuePull, pull: Pull) -> None:
    """Record a pull, and schedule the next.

    Pulls keep their interval, and those that a slow pull overran are skipped.
    """
    state = transaction.found and transaction.found.source
    if not state or state.id != due.state.id:
        raise _ReplacedError
    state.up, state.missing, state.skipped = pull.error is None, pull.missing_count, pull.skipped_count
    transaction.writes.hset(keys.source(due.network), "last_pull", pull.model_dump_json())
    every = due.source.every_seconds
    intervals = math.floor((transaction.now.timestamp() - due.due) / every) + 1
    schedule(transaction.writes, Call(due.network), due.due + intervals * every)


def _stored(store: Store, name: str) -> Source | None:
    document = store.redis.hget(keys.source(name), "source")
    return None if document is None else Source.model_validate_json(document)


def _no_source(name: str) -> NotFoundError:
    return NotFoundError(f'Network "{name}" has no source. Put one first.')
