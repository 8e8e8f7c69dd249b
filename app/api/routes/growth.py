"""The routes that study growth: how far traffic can grow, and what to buy."""

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from app.api.body import Body, JsonBody, OptionalJsonBody, takes
from app.api.context import NetworkName, RequestStack, Service
from app.api.error_replies import errors
from app.api.routes.jobs import ACCEPTED, JobId, Wait, accepted
from app.formats.export import MEDIA_TYPES
from app.formats.purchases import purchases_csv
from app.records.jobs import Job
from app.service.growth import GrowthRequest, answer_of, check_study, studied_snapshot, submit_growth, upgrades_in
from solver.model.errors import parse
from solver.model.options import Options
from solver.model.snapshot import Snapshot
from solver.model.study import DEFAULT_TIME_LIMIT_S, Study, Upgrade

_PRICES = {"schema": {"type": "string", "description": "A price list, with a row for each upgrade"}}
_PURCHASES = {"schema": {"type": "string", "description": "A row for each purchase, or for each limit of a runway"}}

router = APIRouter(tags=["jobs"])

TimeLimit = Annotated[
    float | None,
    Query(gt=0, allow_inf_nan=False, description=f"Seconds for the search. By default {DEFAULT_TIME_LIMIT_S:g}"),
]
Seed = Annotated[int | None, Query(ge=0, description="Fixes the search's random choices. By default the network's")]


class PriceList(BaseModel):
    """What a price list offers."""

    upgrades: list[Upgrade] = Field(description="The upgrades, in the form that a growth study takes")
    notes: list[str] = Field(description="What was assumed, converted or left out")


@router.post(
    "/v1/networks/{network}/growth",
    status_code=202,
    response_model=Job,
    responses=errors(404, 408, 413, 415, 422, 429) | ACCEPTED,
    openapi_extra=takes("Study", required=False),
)
async def post_growth(
    network: NetworkName,
    request: Request,
    service: Service,
    held: RequestStack,
    body: OptionalJsonBody,
    wait: Wait = 0,
    time_limit_s: TimeLimit = None,
    seed: Seed = None,
) -> Response:
    """Find the cheapest schedule of purchases for a growth study, on the last snapshot. Nothing is published.

    With no body, `{}` or `null`, find the runway: how far traffic can grow, and what runs out. The job's `growth` has
    either answer.

    The job studies the snapshot as it was posted, without the calendar's events or forecast peaks. Growth multiplies
    its rates, so ask while it has the busy hour's. Later posts do not change the job.

    A study's `hours` counts the time that the costs are for, so a year is 12 if they are in EUR/month. The job has a
    `warning` if such a study is left at 8760.

    The job gives way to planning jobs. It is then `done` with its best answer so far and a `warning`, or `failed` if it
    had none. A long study of a live network therefore needs a second worker.
    """
    given = {"time_limit_s": time_limit_s, "seed": seed}
    options = parse(Options, {name: value for name, value in given.items() if value is not None})
    if wait:
        held.enter_context(service.waits.take())
    wanted = GrowthRequest(network, body, options, request.state.request_id)
    job = await to_thread.run_sync(submit_growth, service.store, wanted, limiter=service.parsing_threads)
    return await accepted(service, request, job, wait)


@router.post(
    "/v1/networks/{network}/growth/check",
    response_model=Study,
    response_description="The study, as it was read",
    responses=errors(404, 408, 413, 415, 422, 429),
    openapi_extra=takes("Study"),
)
async def post_check(network: NetworkName, service: Service, body: JsonBody) -> Response:
    """Check that a study fits the last snapshot. Nothing is queued or stored."""
    text = await to_thread.run_sync(
        lambda: check_study(service.store, network, body).to_json(), limiter=service.parsing_threads
    )
    return Response(text, media_type="application/json")


@router.post(
    "/v1/networks/{network}/growth/prices",
    response_model=PriceList,
    response_description="The upgrades",
    responses=errors(404, 408, 413, 415, 422, 429),
    openapi_extra={"requestBody": {"required": True, "content": {"text/csv": _PRICES}}},
)
async def post_prices(network: NetworkName, service: Service, body: Body) -> Response:
    """Turn a CSV price list into a study's upgrades. Nothing is stored."""

    def convert() -> str:
        notes: list[str] = []
        upgrades = upgrades_in(service.store, network, body, notes.append)
        return PriceList(upgrades=upgrades, notes=notes).model_dump_json(exclude_unset=True)

    return Response(await to_thread.run_sync(convert, limiter=service.parsing_threads), media_type="application/json")


@router.get(
    "/v1/jobs/{id}/purchases",
    response_class=Response,
    responses=errors(404, 422) | {200: {"description": "The answer", "content": {"text/csv": _PURCHASES}}},
)
async def read_purchases(id: JobId, service: Service) -> Response:
    """A growth job's answer, as CSV for a spreadsheet."""
    table = await to_thread.run_sync(
        lambda: purchases_csv(answer_of(service.store, id)), limiter=service.parsing_threads
    )
    return Response(table, media_type=MEDIA_TYPES["csv"])


@router.get(
    "/v1/jobs/{id}/snapshot", response_model=Snapshot, response_description="The snapshot", responses=errors(404, 422)
)
def read_studied_snapshot(id: JobId, service: Service) -> Response:
    """The snapshot that a growth job studies, whatever has been posted since. Each period's `change` starts from it."""
    return Response(studied_snapshot(service.store, id), media_type="application/json")
