"""The routes of a network's source."""

from anyio import to_thread
from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from app.api.body import JsonBody, takes
from app.api.conditional import GIVES_ETAG, Expected, tagged_reply
from app.api.context import NetworkName, RequestStack, Service
from app.api.error_replies import errors
from app.connect.sources import accept_source, try_pull
from app.logs import log
from app.records.sources import Preview, SourceStatus
from app.service import sources

router = APIRouter(tags=["loop"], prefix="/v1/networks/{network}/source")

_BAD_BODY = errors(404, 408, 413, 415, 422, 429)


@router.get("", response_model=SourceStatus, response_description="The source", responses=errors(404, 422) | GIVES_ETAG)
def read_source(network: NetworkName, service: Service) -> Response:
    """Where the network's traffic is pulled from, and how the last pull went. Credentials are hidden."""
    return tagged_reply(sources.read_source(service.store, network))


@router.put(
    "",
    response_model=SourceStatus,
    response_description="The source",
    responses=_BAD_BODY | errors(412) | GIVES_ETAG,
    openapi_extra=takes("Source"),
)
async def put_source(network: NetworkName, service: Service, body: JsonBody, expected: Expected) -> Response:
    """Pull the network's traffic from this server, now and on a schedule. Each pull is posted as telemetry."""
    source = await to_thread.run_sync(accept_source, service.store, network, body, limiter=service.parsing_threads)
    stored = await run_in_threadpool(sources.set_source, service.store, network, source, expected)
    log.info("source set", network=network)
    return tagged_reply(stored)


@router.delete("", status_code=204, response_description="It is gone", responses=errors(404, 412, 422))
def delete_source(network: NetworkName, service: Service, expected: Expected) -> None:
    """Stop pulling. The traffic stays as it was last pulled."""
    sources.remove_source(service.store, network, expected)
    log.info("source removed", network=network)


@router.post(
    "/preview",
    response_model=Preview,
    response_description="What it read, or its `error`",
    responses=_BAD_BODY,
    openapi_extra=takes("Source"),
)
async def preview_source(network: NetworkName, service: Service, held: RequestStack, body: JsonBody) -> Response:
    """Pull a source once, and tell what it would post. Nothing is stored."""
    held.enter_context(service.previews.take())
    source = await to_thread.run_sync(accept_source, service.store, network, body, limiter=service.parsing_threads)
    report, change = await try_pull(service.store, network, source, await run_in_threadpool(service.store.now))
    return JSONResponse(report.model_dump(mode="json") | {"change": change})
