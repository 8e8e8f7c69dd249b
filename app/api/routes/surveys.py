"""The route that starts a failure study."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.context import NetworkName, RequestStack, Service
from app.api.error_replies import errors
from app.api.routes.jobs import ACCEPTED, Wait, accepted
from app.records.jobs import Job
from app.service.surveys import submit_survey
from solver.model.errors import parse
from solver.model.options import Options

router = APIRouter(tags=["jobs"])

TimeLimit = Annotated[
    float | None, Query(gt=0, allow_inf_nan=False, description="Seconds for replanning. By default the network's limit")
]


@router.post(
    "/v1/networks/{network}/failures", status_code=202, response_model=Job, responses=errors(404, 422, 429) | ACCEPTED
)
async def post_failures(
    network: NetworkName,
    request: Request,
    service: Service,
    held: RequestStack,
    wait: Wait = 0,
    time_limit_s: TimeLimit = None,
) -> Response:
    """Try every single failure of a node, a link or a shared risk on the current plan. Nothing is published.

    The job's `survey` ranks the failures by the traffic that they would cut, and tells what replanning would win back.
    The job waits in the what-if queue. If it must give way to planning jobs, it ends with what it has found.
    """
    options = parse(Options, {} if time_limit_s is None else {"time_limit_s": time_limit_s})
    if wait:
        held.enter_context(service.waits.take())
    job = await run_in_threadpool(submit_survey, service.store, network, options, request.state.request_id)
    return await accepted(service, request, job, wait)
