"""Delivers an event to a webhook, signed as the Standard Webhooks specification says."""

import hmac
import time
from base64 import b64decode, b64encode
from http import HTTPStatus

import httpx
from anyio import to_thread

from app.connect.addresses import check_listed, read_url
from app.connect.client import CallError, call, certificate_refusal, read_body, refusal
from app.logs import log
from app.records.webhooks import SECRET_PREFIX, StoredEvent, StoredWebhook
from app.service.webhooks import AttemptResult, DueDelivery, note_answer
from app.settings import Settings
from app.store.connection import Store
from solver.model.errors import InputError

_SHORT_PAGE_BYTES = 4096


async def make_delivery(store: Store, due: DueDelivery) -> None:
    """Send a webhook its next event once, and record the answer. `note_answer` schedules any retry."""
    answer = await _send(due.webhook, due.event, store.settings)
    facts = {"network": due.network, "webhook": due.webhook.id, "type": due.event.body.type, "id": due.event.id}
    if answer.error:
        log.warning("delivery failed", **facts, cause=answer.error)
    else:
        log.info("event delivered", **facts)
    await to_thread.run_sync(note_answer, store, due, answer)


async def _send(webhook: StoredWebhook, event: StoredEvent, settings: Settings) -> AttemptResult:
    """Post the signed event. The reply's body is read only where it may tell of a refused client certificate."""
    body, now = event.body.model_dump_json().encode(), str(int(time.time()))
    key = b64decode(webhook.secret.removeprefix(SECRET_PREFIX))
    signature = b64encode(hmac.digest(key, f"{event.id}.{now}.".encode() + body, "sha256")).decode()
    headers = {
        "content-type": "application/json",
        "webhook-id": event.id,
        "webhook-timestamp": now,
        "webhook-signature": f"v1,{signature}",
    }
    try:
        check_listed(webhook.url, settings)
        url, certificate = read_url(webhook.url), settings.client_certificate()
        async with call("POST", url, headers, body, settings.outbound_seconds, certificate) as reply:
            status, pause = reply.status_code, reply.headers.get("retry-after", "")
            page = await read_body(reply) if _is_short_error_page(reply) else b""
    except (CallError, InputError) as error:
        return AttemptResult(None, str(error))
    if reply.is_success:
        return AttemptResult(status, None)
    if message := certificate_refusal(reply, page, certificate):
        return AttemptResult(status, message)
    message = refusal(reply)
    if status == HTTPStatus.GONE:
        message += ", so the webhook is off. Delete it, and add it again if it is wanted"
    return AttemptResult(status, f"{message}.", float(pause) if pause.isdecimal() else 0.0)


def _is_short_error_page(reply: httpx.Response) -> bool:
    size = reply.headers.get("content-length", "")
    is_short = size.isdecimal() and int(size) <= _SHORT_PAGE_BYTES
    return reply.url.scheme == "https" and reply.status_code == HTTPStatus.BAD_REQUEST and is_short
