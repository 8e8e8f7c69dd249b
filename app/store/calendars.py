"""Reads a network's calendar."""

import json
from collections.abc import Sequence
from functools import lru_cache

from app.records.networks import NetworkRecord
from app.store import keys
from app.store.connection import Store, pack, unpack
from solver.model.calendar import NO_EVENTS, Calendar, Event


def calendar_document(store: Store, network: NetworkRecord) -> bytes | None:
    document: bytes | None = store.redis.hget(keys.calendar(network.name), "calendar") if network.calendar else None
    return document


def calendar_of(store: Store, network: NetworkRecord) -> Calendar:
    return unpack_calendar(calendar_document(store, network))


def events_in_effect(store: Store, name: str) -> list[Event]:
    """Those under which the current plan is judged. They outlast a change of the calendar, until the next plan."""
    return unpack_calendar(store.redis.hget(keys.calendar(name), "in_effect")).events


def pack_events(events: Sequence[Event]) -> bytes:
    return pack(Calendar.model_construct(events=list(events)).to_json())


@lru_cache(maxsize=16)
def unpack_calendar(document: bytes | None) -> Calendar:
    """Every post reads it. The result is shared, and so must not be changed."""
    return Calendar.model_validate(json.loads(unpack(document))) if document else NO_EVENTS
