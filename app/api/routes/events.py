"""The route that streams a network's events, as server-sent events."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from redis import BusyLoadingError, RedisError

from app.api.context import Context, NetworkName, RequestStack, Service
from app.api.error_replies import errors
from app.errors import ServiceError
from app.service.status import statuses
from app.store.connection import Store
from app.store.networks import get_network

_KEEPALIVE_SECONDS = 15
_LOADING_SECONDS = 0.25
_EXAMPLE = 'event: progress\ndata: {"job":"9f2c…","stage":"search","seconds":0.4,"objective":5.14}\n\n'

router = APIRouter(tags=["networks"])


class EventStream(StreamingResponse):
    """A reply of server-sent events."""

    media_type = "text/event-stream"


@router.get(
    "/v1/networks/{network}/events",
    response_class=EventStream,
    responses=errors(404, 422, 429)
    | {200: {"description": "A stream that stays open", "content": {"text/event-stream": {"example": _EXAMPLE}}}},
)
async def follow_events(network: NetworkName, service: Service, held: RequestStack) -> EventStream:
    """Follow a network live. Each event's data is one line of JSON.

    | Event | When | Data |
    |---|---|---|
    | `network` | First, and whenever events may have been missed | The network's status |
    | `job` | A job changes state | The job, without its result |
    | `progress` | A solve starts a stage, or finds a better plan | `job`, `stage`, `seconds`, `objective` |
    | `plan` | A new version is published | Its entry in the history |
    | `applied` | A controller reports | `version`; null if the report is forgotten |
    | `calendar` | The calendar is put or deleted | How many `events` it has |
    | `deleted` | The network is deleted; the stream ends | `name` |
    """
    held.enter_context(service.streams.take())
    await run_in_threadpool(get_network, service.store, network)
    return EventStream(_events(service, network), headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _events(service: Context, network: str) -> AsyncIterator[str]:
    # Once the reply has begun it cannot become an error. It ends, and the client learns why as it reconnects.
    with service.event_relay.listen(network) as listener, suppress(RedisError, ServiceError):
        listener.missed = True
        while not service.event_relay.closed:
            if listener.missed:
                listener.clear()
                try:
                    yield _frame("network", await run_in_threadpool(_status, service.store, network))
                except BusyLoadingError:  # A store that has just restarted takes subscriptions before it has its data.
                    listener.missed = True
                    await asyncio.sleep(_LOADING_SECONDS)
                    continue
            event = await listener.next(_KEEPALIVE_SECONDS)
            yield _frame(event.kind, event.data) if event else ": alive\n\n"
            if event and event.kind == "deleted":
                return


def _status(store: Store, network: str) -> str:
    return statuses(store, [get_network(store, network)])[0].model_dump_json()


def _frame(kind: str, data: str) -> str:
    return f"event: {kind}\ndata: {data}\n\n"
