"""The routes that replay a trace, and give its totals."""

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.body import Body
from app.api.context import NetworkName, Service
from app.api.error_replies import errors
from app.api.prefix import public_path
from app.api.routes.jobs import JobId, query_parameters
from app.formats.export import MEDIA_TYPES
from app.logs import log
from app.records.jobs import Job
from app.service.cost_table import cost_table_of_job
from app.service.replays import ReplayRequest, TraceQuery, submit_replay
from app.store.jobs import job_json
from solver.model.errors import parse
from solver.model.options import Options

_CSV = {"schema": {"type": "string", "description": "Rows of time,ingress,traffic_type,rate_gbps"}}
_TOTALS = {"schema": {"type": "string", "description": "A row for each traffic type, and one for their total"}}

router = APIRouter(tags=["jobs"])


@router.post(
    "/v1/networks/{network}/replays",
    status_code=202,
    response_model=Job,
    response_description="The job is stored, and will end in a final state",
    responses=errors(404, 408, 413, 415, 422, 429),
    openapi_extra={
        "requestBody": {"content": {"text/csv": _CSV}},
        "parameters": query_parameters(TraceQuery) + query_parameters(Options),
    },
)
async def post_replay(network: NetworkName, request: Request, service: Service, body: Body) -> Response:
    """Plan a trace slot after slot on a copy of the network, beside the baseline. Nothing is published.

    The copy has the network's options and calendar, but no forecast history. The options in the query hold for each
    slot. A trace may have 32 MiB and 2,016 slots, and a day is made up for at most 10,000 flows.

    The `comparison` in the job's `replay` tells what replanning saves against the baseline. The replay's own `saving`
    is against `sized_once`, a dearer plan that holds every flow's highest rate.

    A replay ends early if it must give way to planning jobs, or after SLICEPLAN_MAX_REPLAY_SECONDS. It then has the
    slots that it has planned, and a `warning`.
    """
    given = dict(request.query_params)
    query = parse(TraceQuery, {name: given.pop(name) for name in TraceQuery.model_fields if name in given})
    wanted = ReplayRequest(network, body, query, parse(Options, given), request.state.request_id)
    job = await to_thread.run_sync(submit_replay, service.store, wanted, limiter=service.parsing_threads)
    log.info("job accepted", job_id=job.id, network=network, kind=job.kind)
    headers = {"Location": public_path(request, f"/v1/jobs/{job.id}")}
    return Response(await run_in_threadpool(job_json, service.store, job), 202, headers, "application/json")


@router.get(
    "/v1/jobs/{id}/totals",
    response_class=Response,
    responses=errors(404, 422) | {200: {"description": "The totals", "content": {"text/csv": _TOTALS}}},
)
def read_totals(id: JobId, service: Service) -> Response:
    """A replay's costs beside the baseline's, summed over its trace, as CSV for a spreadsheet."""
    return Response(cost_table_of_job(service.store, id), media_type=MEDIA_TYPES["csv"])
