"""The routes of a network's calendar."""

from anyio import to_thread
from fastapi import APIRouter, Response

from app.api.body import JsonBody, takes
from app.api.conditional import GIVES_ETAG, Expected, tagged_reply
from app.api.context import NetworkName, Service
from app.api.error_replies import errors
from app.errors import TooLargeError
from app.formats import documents
from app.logs import log
from app.service import calendars
from app.service.preconditions import Tagged
from solver.model.calendar import MAX_CALENDAR_BYTES, Calendar

router = APIRouter(tags=["networks"], prefix="/v1/networks/{network}/calendar")


@router.get("", response_model=Calendar, response_description="The calendar", responses=errors(404, 422) | GIVES_ETAG)
def read_calendar(network: NetworkName, service: Service) -> Response:
    """What is known ahead. The network's status says how the calendar stands, and a plan which events it has."""
    return tagged_reply(calendars.read_calendar(service.store, network))


@router.put(
    "",
    response_model=Calendar,
    response_description="The calendar as stored",
    responses=errors(404, 408, 412, 413, 415, 422, 429) | GIVES_ETAG,
    openapi_extra=takes("Calendar"),
)
async def put_calendar(network: NetworkName, service: Service, body: JsonBody, expected: Expected) -> Response:
    """Replace the calendar. Plans are made with an event's change from `lead_seconds` before its start until its end.

    The service plans at those two moments, and at once if this changes the events in force. After a stop, it plans once
    for the events then in force. Exports, failure studies and what-ifs apply the events too.

    From an event's start, `plan_meets_sla` and `applied_meets_sla` allow for it. While an event changes more than
    prices and traffic, each post checks the whole snapshot, which is as slow as posting one.

    An outage in the calendar is drained by ordinary steps, and sends no `sla.broken`. A real failure during an event
    still publishes the backups.
    """
    if len(body) > MAX_CALENDAR_BYTES:
        raise TooLargeError(f"A calendar may take {MAX_CALENDAR_BYTES // 2**20} MiB. Remove the events that are over.")

    def put() -> Tagged:
        return calendars.set_calendar(service.store, network, documents.read_calendar(body), expected)

    stored = await to_thread.run_sync(put, limiter=service.parsing_threads)
    log.info("calendar set", network=network)
    return tagged_reply(stored)


@router.delete("", status_code=204, response_description="It is gone", responses=errors(404, 412, 422))
def delete_calendar(network: NetworkName, service: Service, expected: Expected) -> None:
    """Forget every event. If one was in force, the service plans without it."""
    calendars.remove_calendar(service.store, network, expected)
    log.info("calendar removed", network=network)
