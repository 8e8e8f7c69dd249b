"""The routes by which a controller hears of plans, and reports what it has applied."""

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Path, Response

from app.api.body import JsonBody, takes
from app.api.context import NetworkName, Service
from app.api.error_replies import errors
from app.connect.addresses import check_listed
from app.formats.documents import read_json
from app.logs import log
from app.records.webhooks import AppliedReport, NewWebhook, WebhookList, WebhookRequest
from app.service import applied, webhooks
from app.service.status import NetworkStatus, statuses
from app.store.networks import get_network
from solver.model.errors import parse

router = APIRouter(tags=["loop"], prefix="/v1/networks/{network}")

WebhookId = Annotated[str, Path(description="The webhook's id")]
_BAD_BODY = errors(404, 408, 413, 415, 422, 429)


@router.post(
    "/webhooks",
    status_code=201,
    response_description="The webhook, with its secret",
    responses=_BAD_BODY,
    openapi_extra=takes("WebhookRequest"),
)
async def add_webhook(network: NetworkName, service: Service, body: JsonBody, response: Response) -> NewWebhook:
    """Post each of the network's events from now on to a URL, as a `WebhookEvent` signed after Standard Webhooks.

    A network may have 16 webhooks. Only this reply shows the secret.
    """

    def add() -> NewWebhook:
        url = parse(WebhookRequest, read_json(body)).url
        check_listed(url, service.settings)
        return webhooks.add_webhook(service.store, network, url)

    webhook = await to_thread.run_sync(add, limiter=service.parsing_threads)
    log.info("webhook added", network=network, webhook=webhook.id)
    response.headers["Cache-Control"] = "no-store"
    return webhook


@router.get("/webhooks", response_description="The webhooks", responses=errors(404, 422))
def list_webhooks(network: NetworkName, service: Service) -> WebhookList:
    """The network's webhooks, each with its last delivery and without its secret."""
    return WebhookList(webhooks=webhooks.list_webhooks(service.store, network))


@router.delete("/webhooks/{id}", status_code=204, response_description="It is gone", responses=errors(404, 422))
def delete_webhook(network: NetworkName, id: WebhookId, service: Service) -> None:
    """Remove a webhook, with the events that it has not taken."""
    webhooks.remove_webhook(service.store, network, id)
    log.info("webhook removed", network=network, webhook=id)


@router.put(
    "/applied", response_description="The network's status", responses=_BAD_BODY, openapi_extra=takes("AppliedReport")
)
async def put_applied(network: NetworkName, service: Service, body: JsonBody) -> NetworkStatus:
    """Report the version that is now in the real network. After a rollback, that may be an older one."""

    def put() -> NetworkStatus:
        applied.set_applied(service.store, network, parse(AppliedReport, read_json(body)).version)
        return statuses(service.store, [get_network(service.store, network)])[0]

    status = await to_thread.run_sync(put, limiter=service.parsing_threads)
    log.info("plan applied", network=network, version=status.applied_version)
    return status


@router.delete("/applied", status_code=204, response_description="It is forgotten", responses=errors(404, 422))
def delete_applied(network: NetworkName, service: Service) -> None:
    """Forget what was applied, for a network whose controller no longer reports. That ends the alert on it."""
    applied.forget_applied(service.store, network)
