"""A network's webhooks, and the outbox that they share.

Events are numbered, and each webhook remembers the last that it has taken. So it gets them in order, and gets one
again until the store has noted its answer.
"""

import random
from datetime import timedelta
from http import HTTPStatus
from typing import NamedTuple
from uuid import uuid4

from app.errors import NotFoundError, TooManyError
from app.records.credentials import shown_url
from app.records.networks import NetworkRecord
from app.records.webhooks import (
    Delivery,
    EventData,
    EventType,
    NewWebhook,
    StoredEvent,
    StoredWebhook,
    Webhook,
    WebhookEvent,
)
from app.store import keys
from app.store.calls import Call, due_time, schedule, unschedule
from app.store.connection import Store
from app.store.networks import get_network
from app.store.transaction import Transaction, transact
from solver.model.errors import quote

MAX_WEBHOOKS = 16
_FIRST_PAUSE_SECONDS = 2.0
_LONGEST_PAUSE_SECONDS = 300.0
_JITTER = 0.2
"""The most by which a pause is lengthened at random, so that many retries do not meet a receiver at once."""


class DueDelivery(NamedTuple):
    """An event that is due to be sent to one webhook."""

    network: str
    webhook: StoredWebhook
    event: StoredEvent


class AttemptResult(NamedTuple):
    """How one attempt at a delivery ended. `error` is None if it succeeded."""

    status: int | None
    error: str | None
    retry_after_seconds: float = 0.0


def list_webhooks(store: Store, name: str) -> list[Webhook]:
    """Return the network's webhooks, without their secrets or the credentials in their URLs."""
    network = get_network(store, name)
    return [
        Webhook(**dict(webhook) | {"url": shown_url(webhook.url)}, backlog=webhook.backlog(network.last_event))
        for webhook in network.webhooks
    ]


def add_webhook(store: Store, name: str, url: str) -> NewWebhook:
    """Add a webhook, which gets the network's events from now on. Only this reply shows its secret."""
    fresh_id = uuid4().hex

    def step(transaction: Transaction) -> StoredWebhook:
        network = transaction.network
        if earlier := _find(network, fresh_id):
            return earlier
        if len(network.webhooks) >= MAX_WEBHOOKS:
            raise TooManyError(f'Network "{name}" has the limit of {MAX_WEBHOOKS} webhooks. Delete one.')
        network.webhooks.append(
            StoredWebhook(id=fresh_id, url=url, created_at=transaction.now, sent=network.last_event)
        )
        return network.webhooks[-1]

    return NewWebhook(**dict(transact(store, name, step)), backlog=0)


def remove_webhook(store: Store, name: str, webhook_id: str) -> None:
    """Delete a webhook, with the events that only it was waiting for."""
    if _find(get_network(store, name), webhook_id) is None:
        raise NotFoundError(f'Network "{name}" has no webhook {quote(webhook_id)}. Check its id.')

    def step(transaction: Transaction) -> None:
        network = transaction.network
        network.webhooks = [webhook for webhook in network.webhooks if webhook.id != webhook_id]
        unschedule(transaction.writes, Call(name, webhook_id))
        _trim(transaction)

    transact(store, name, step)


def store_events(transaction: Transaction) -> None:
    """Add an event to the outbox if the transaction has published a version, or changed whether the plan holds.

    Call it once, after both.
    """
    network = transaction.network
    if not (network.plan and transaction.stored and any(webhook.active for webhook in network.webhooks)):
        return
    before, kinds = NetworkRecord.model_validate_json(transaction.stored), list[EventType]()
    if before.plan is None or before.plan.version != network.plan.version:
        kinds.append("plan.published")
    if network.plan_meets_sla != (before.plan_meets_sla or before.plan is None):
        kinds.append("sla.restored" if network.plan_meets_sla else "sla.broken")
    data = EventData(
        network=network.name,
        version=network.plan.version,
        meets_sla=network.plan_meets_sla,
        revision=network.revision,
        lost_gbps=network.lost_gbps,
        exposed_flows=network.plan.exposed_flows,
    )
    for kind in kinds:
        own = data.model_copy(update={"protection": network.plan.protection}) if kind == "plan.published" else data
        _append(transaction, WebhookEvent(type=kind, timestamp=transaction.now, data=own))


def due_delivery(store: Store, call: Call) -> DueDelivery | None:
    """The oldest event that the webhook has not taken, if an attempt is due."""

    def step(transaction: Transaction) -> DueDelivery | None:
        if due_time(store, call) is None:
            return None
        webhook = transaction.found and _find(transaction.found, call.webhook)
        if webhook and webhook.active:
            for entry in store.redis.zrangebyscore(keys.outbox(call.network), f"({webhook.sent}", "+inf", 0, 1):
                return DueDelivery(call.network, webhook, StoredEvent.model_validate_json(entry))
        unschedule(transaction.writes, call)
        return None

    return transact(store, call.network, step)


def note_answer(store: Store, due: DueDelivery, answer: AttemptResult) -> None:
    """Record how a delivery went, and schedule a retry if it failed. A 410 turns the webhook off.

    After a success the call stays due, and `due_delivery` finds the next event or ends the call.
    """
    event, call = due.event, Call(due.network, due.webhook.id)

    def step(transaction: Transaction) -> None:
        if not (webhook := transaction.found and _find(transaction.found, call.webhook)):
            return
        webhook.retry_at = None
        webhook.failures = due.webhook.failures + 1 if answer.error else 0
        webhook.last_delivery = Delivery(
            at=transaction.now,
            id=event.id,
            type=event.body.type,
            version=event.body.data.version,
            status=answer.status,
            error=answer.error,
        )
        if answer.error is None:
            webhook.sent = max(webhook.sent, event.number)
        elif answer.status == HTTPStatus.GONE:
            webhook.active = False
        else:
            webhook.retry_at = transaction.now + timedelta(seconds=_pause(webhook.failures, answer.retry_after_seconds))
            schedule(transaction.writes, call, webhook.retry_at.timestamp())
        _trim(transaction)

    transact(store, due.network, step)


def _pause(failures: int, asked_seconds: float) -> float:
    doubled = _FIRST_PAUSE_SECONDS * 2.0 ** min(failures - 1, 32)
    return min(max(doubled, asked_seconds), _LONGEST_PAUSE_SECONDS) * random.uniform(1, 1 + _JITTER)


def _append(transaction: Transaction, body: WebhookEvent) -> None:
    network, limit = transaction.network, transaction.store.settings.webhook_backlog
    network.last_event += 1
    event = StoredEvent(number=network.last_event, body=body)
    transaction.writes.zadd(keys.outbox(network.name), {event.model_dump_json(): event.number})
    for webhook in network.webhooks:
        if webhook.active:
            lost = max(0, webhook.backlog(network.last_event) - limit)
            webhook.sent, webhook.dropped = webhook.sent + lost, webhook.dropped + lost
            call = Call(network.name, webhook.id)
            schedule(transaction.writes, call, transaction.now.timestamp(), unless_scheduled=True)
    _trim(transaction)


def _trim(transaction: Transaction) -> None:
    """Drop the events that no webhook waits for."""
    network = transaction.network
    taken = min((webhook.sent for webhook in network.webhooks if webhook.active), default=network.last_event)
    transaction.writes.zremrangebyscore(keys.outbox(network.name), 0, taken)


def _find(network: NetworkRecord, webhook_id: str) -> StoredWebhook | None:
    return next((webhook for webhook in network.webhooks if webhook.id == webhook_id), None)
