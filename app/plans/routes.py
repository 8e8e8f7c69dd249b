"""The routes that read plans."""

from hashlib import blake2b
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Path, Query, Response

from app.api.context import NetworkName, Service
from app.api.problems import errors
from app.networks.storage import get_network
from app.plans.diff import Diff, compare
from app.plans.records import PlanHistory, PublishedPlan
from app.plans.storage import current_version, plan_document, summaries, unpack_plan
from app.store.connection import Store, unpack

_MAX_VERSION = 2**53

router = APIRouter(tags=["plans"], prefix="/v1/networks/{network}")

Version = Annotated[int, Path(ge=0, le=_MAX_VERSION, description="The plan's version", examples=[1])]
IfNoneMatch = Annotated[str | None, Header(alias="If-None-Match", description="An ETag from an earlier reply")]

_ETAG = {"ETag": {"description": "Changes with the version, and with its figures", "schema": {"type": "string"}}}
_GIVES_A_PLAN: dict[str, Any] = {
    "response_model": PublishedPlan,
    "responses": errors(404, 422)
    | {200: {"description": "The plan", "headers": _ETAG}, 304: {"description": "Unchanged", "headers": _ETAG}},
}


@router.get("/plan", **_GIVES_A_PLAN)
def read_current_plan(network: NetworkName, service: Service, if_none_match: IfNoneMatch = None) -> Response:
    """The plan to apply: the last valid or partial one. The network's `plan_meets_sla` says whether it still holds."""
    return _reply(service.store, network, None, if_none_match)


@router.get("/plans", response_description="A page of the history", responses=errors(404, 422))
def list_plans(
    network: NetworkName,
    service: Service,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most versions on a page")] = 50,
    before: Annotated[int | None, Query(ge=1, le=_MAX_VERSION, description="Only versions below this")] = None,
) -> PlanHistory:
    """The versions that are kept, newest first."""
    get_network(service.store, network)
    plans = summaries(service.store, network, before, limit + 1)
    if len(plans) <= limit:
        return PlanHistory(plans=plans, next=None)
    path = f"/v1/networks/{network}/plans?limit={limit}&before={plans[limit - 1].version}"
    return PlanHistory(plans=plans[:limit], next=path)


@router.get("/plans/{version}", **_GIVES_A_PLAN)
def read_plan(network: NetworkName, version: Version, service: Service, if_none_match: IfNoneMatch = None) -> Response:
    """One version, with its figures as they were last evaluated."""
    return _reply(service.store, network, version, if_none_match)


@router.get("/plans/{version}/diff", response_model=Diff, response_description="The diff", responses=errors(404, 422))
async def read_diff(
    network: NetworkName,
    version: Version,
    service: Service,
    since: Annotated[
        int | None,
        Query(alias="from", ge=0, le=_MAX_VERSION, description="By default the version before. 0 is no plan at all"),
    ] = None,
) -> Response:
    """What changed since the version before, or since `from`."""

    def diff() -> str:
        store, record = service.store, get_network(service.store, network)
        after = unpack_plan(plan_document(store, record, version))
        earlier = version - 1 if since is None else since
        return compare(unpack_plan(plan_document(store, record, earlier)) if earlier else None, after).model_dump_json()

    return Response(await to_thread.run_sync(diff, limiter=service.heavy), media_type="application/json")


def _reply(store: Store, name: str, version: int | None, if_none_match: str | None) -> Response:
    network = get_network(store, name)
    document = plan_document(store, network, current_version(network) if version is None else version)
    etag = f'"{blake2b(document, digest_size=12).hexdigest()}"'
    headers = {"ETag": etag, "Cache-Control": "no-cache"}
    if {etag, "*"} & {tag.strip().removeprefix("W/") for tag in (if_none_match or "").split(",")}:
        return Response(status_code=304, headers=headers)
    return Response(unpack(document), headers=headers, media_type="application/json")
