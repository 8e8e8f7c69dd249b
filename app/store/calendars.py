"""Reads a network's calendar."""

import json
from collections.abc import Sequence
from functools import lru_cache

from app.records.networks import NetworkRecord
from app.store import keys
from app.store.connection import Store, pack, unpack
from solver.model.calendar import NO_EVENTS, Calendar, Event


def calendar_document(store: Store, network: NetworkRecord) -> bytes | None:
    """Return the network's calendar as it is stored, or None if it has none."""
    document: bytes | None = store.redis.hget(keys.calendar(network.name), "calendar") if network.calendar else None
    return document


def calendar_of(store: Store, network: NetworkRecord) -> Calendar:
    """Return the network's calendar, which is empty if it has none."""
    return unpack_calendar(calendar_document(store, network))


def events_in_effect(store: Store, name: str) -> list[Event]:
    """Return the events under which the current plan is judged.

    They outlast a change of the calendar, until the next plan.
    """
    return unpack_calendar(store.redis.hget(keys.calendar(name), "in_effect")).events


def pack_events(events: Sequence[Event]) -> bytes:
    """Compress events into a stored document, which `unpack_calendar` reads."""
    return pack(Calendar.model_construct(events=list(events)).to_json())


@lru_cache(maxsize=16)
def unpack_calendar(document: bytes | None) -> Calendar:
    """Parse a stored calendar. Every post reads one, so the result is cached, and must not be changed."""
    return Calendar.model_validate(json.loads(unpack(document))) if document else NO_EVENTS
