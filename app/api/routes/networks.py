"""The routes that read, configure and forget networks."""

from anyio import to_thread
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from app.api.body import JsonBody, takes
from app.api.conditional import GIVES_ETAG, Expected, tagged_reply
from app.api.context import NetworkName, Service
from app.api.error_replies import errors
from app.formats.documents import read_json
from app.logs import log
from app.service import networks
from app.service.preconditions import Tagged
from app.service.status import NetworkList, NetworkStatus, statuses
from app.store.networks import all_networks, get_network
from solver.model.errors import parse
from solver.model.options import Options
from solver.model.snapshot import Snapshot

router = APIRouter(tags=["networks"], prefix="/v1/networks")


@router.get("", response_description="The networks", responses=errors())
def list_networks(service: Service) -> NetworkList:
    """The status of every network."""
    return NetworkList(networks=statuses(service.store, all_networks(service.store)))


@router.get("/{network}", response_description="Its status", responses=errors(404, 422))
def read_network(network: NetworkName, service: Service) -> NetworkStatus:
    """The network's status: its current plan, whether that plan meets the SLAs, and its last job."""
    return statuses(service.store, [get_network(service.store, network)])[0]


@router.delete("/{network}", status_code=204, response_description="It is gone", responses=errors(404, 422))
def delete_network(network: NetworkName, service: Service) -> None:
    """Delete a network with its snapshot, options and plans, and cancel its jobs. Its jobs stay readable for 600 s."""
    networks.forget(service.store, network)
    log.info("network deleted", network=network)


@router.get(
    "/{network}/snapshot",
    response_model=Snapshot,
    response_description="The snapshot",
    responses=errors(404, 422) | GIVES_ETAG,
)
def read_snapshot(network: NetworkName, service: Service) -> Response:
    """The last snapshot, with telemetry merged."""
    return tagged_reply(networks.read_snapshot(service.store, network))


@router.get(
    "/{network}/options",
    response_model=Options,
    response_description="Its own options",
    responses=errors(404, 422) | GIVES_ETAG,
)
def read_options(network: NetworkName, service: Service) -> Response:
    """The options that this network has set. The rest follow the service's defaults."""
    return tagged_reply(networks.read_options(service.store, network))


@router.get(
    "/{network}/options/defaults",
    response_model=Options,
    response_description="Every option's default",
    responses=errors(404, 422),
)
def read_default_options(network: NetworkName, service: Service) -> Response:
    """What this network is planned with where it sets no option of its own."""
    has_priorities = get_network(service.store, network).has_priorities
    return JSONResponse(service.settings.options(has_priorities=has_priorities).model_dump(mode="json"))


@router.put(
    "/{network}/options",
    response_model=Options,
    response_description="The options as stored",
    responses=errors(404, 408, 412, 413, 415, 422, 429) | GIVES_ETAG,
    openapi_extra=takes("Options"),
)
async def put_options(network: NetworkName, service: Service, body: JsonBody, expected: Expected) -> Response:
    """Replace the network's own options, for the jobs that are queued from now on. It need not have a snapshot yet."""

    def put() -> Tagged:
        return networks.set_options(service.store, network, parse(Options, read_json(body)), expected)

    return tagged_reply(await to_thread.run_sync(put, limiter=service.parsing_threads))
