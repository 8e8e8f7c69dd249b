"""The routes that read plans."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.context import NetworkName, Service, parameters_as
from app.api.error_replies import errors
from app.api.prefix import public_path
from app.formats.export import MEDIA_TYPES, Format, check_head_end, export
from app.formats.rrm_policy import PLMN_PATTERN, RadioPolicies
from app.records.diff import Diff
from app.records.plans import PlanHistory, PublishedPlan
from app.service.preconditions import names_tag
from app.service.reasons import diff_of_versions
from app.store.calendars import events_in_effect
from app.store.connection import unpack
from app.store.networks import get_network, snapshot_document, unpack_snapshot
from app.store.plans import current_version, plan_document, planned_snapshot_document, summaries, unpack_plan
from solver.model.calendar import as_it_stands
from solver.model.fields import MAX_ID_LENGTH

_MAX_VERSION = 2**53
_EXPORT_EDITION = 2
"""A number in each export's ETag. Raise it when the same plan gives another export, or clients keep the old one."""

router = APIRouter(tags=["plans"], prefix="/v1/networks/{network}")

Version = Annotated[int, Path(ge=0, le=_MAX_VERSION, description="The plan's version", examples=[1])]
IfNoneMatch = Annotated[str | None, Header(alias="If-None-Match", description="An ETag from an earlier reply")]

_ETAG = {"ETag": {"description": "Changes with the version, and with its figures", "schema": {"type": "string"}}}
_TEXTS = {
    "text/csv": {"schema": {"type": "string", "description": "One piece of a flow a row"}},
    "text/plain": {"schema": {"type": "string", "description": "Configuration for FRRouting's pathd"}},
}
_GIVES_A_PLAN: dict[str, Any] = {
    "response_model": PublishedPlan | RadioPolicies,
    "responses": errors(404, 422)
    | {
        200: {"description": "The plan, in the format that was asked for", "headers": _ETAG, "content": _TEXTS},
        304: {"description": "Unchanged", "headers": _ETAG},
    },
}


@dataclass
class _PlanRequest:
    """The parameters of the two routes that give a plan, and their reply in the format that is asked for."""

    network: NetworkName
    service: Service
    if_none_match: IfNoneMatch = None
    format: Annotated[
        Format, Query(description="`csv`: flows and paths. `3gpp`: radio policies. `frr`: routing policies")
    ] = "json"
    plmn: Annotated[str | None, Query(pattern=PLMN_PATTERN, description="For `3gpp`: the PLMN, as 001-01")] = None
    head_end: Annotated[
        str | None, Query(max_length=MAX_ID_LENGTH, description="For `frr`: only this node's policies")
    ] = None

    async def reply(self, version: int | None) -> Response:
        check_head_end(self.format, self.head_end)
        if self.format == "json":
            return await run_in_threadpool(self._reply, version)
        return await to_thread.run_sync(self._reply, version, limiter=self.service.parsing_threads)

    def _reply(self, version: int | None) -> Response:
        store = self.service.store
        network = get_network(store, self.network)
        version = current_version(network) if version is None else version
        document = plan_document(store, network, version)
        # The radio policies in force are judged by the latest snapshot, and routing policies take its addresses.
        reads_latest = self.format == "frr" or (self.format == "3gpp" and version == current_version(network))
        etag = self._etag(document, network.revision if reads_latest else None)
        headers = {"ETag": etag, "Cache-Control": "no-cache"}
        if names_tag(self.if_none_match, etag):
            return Response(status_code=304, headers=headers)
        if self.format == "json":
            return Response(unpack(document), headers=headers, media_type="application/json")
        planned = planned_snapshot_document(store, network, version)
        newer = snapshot_document(store, network.name) if reads_latest else planned
        latest = None
        if newer != planned:
            latest = as_it_stands(unpack_snapshot(newer), events_in_effect(store, network.name))
        snapshot, plan = unpack_snapshot(planned), unpack_plan(document)
        text = export(self.format, snapshot, plan, plmn=self.plmn, head_end=self.head_end, latest=latest)
        return Response(text, headers=headers, media_type=MEDIA_TYPES[self.format])

    def _etag(self, document: bytes, revision: int | None) -> str:
        digest = blake2b(document, digest_size=12)
        if self.format != "json":
            digest.update(ascii((_EXPORT_EDITION, self.format, self.plmn, self.head_end, revision)).encode())
        return f'"{digest.hexdigest()}"'


PlanRequest = Annotated[_PlanRequest, parameters_as(_PlanRequest)]


@router.get("/plan", **_GIVES_A_PLAN)
async def read_current_plan(asked: PlanRequest) -> Response:
    """The plan to apply: the last valid or partial one. The network's `plan_meets_sla` says whether it still holds.

    The `frr` export of any version takes its addresses and SIDs from the latest snapshot. The `3gpp` export of the
    current plan is judged by the latest snapshot. Their `ETag` can therefore change without a new version.
    """
    return await asked.reply(None)


@router.get("/plans", response_description="A page of the history", responses=errors(404, 422))
def list_plans(
    network: NetworkName,
    request: Request,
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
    return PlanHistory(plans=plans[:limit], next=public_path(request, path))


@router.get("/plans/{version}", **_GIVES_A_PLAN)
async def read_plan(asked: PlanRequest, version: Version) -> Response:
    """One version, with its figures as they were last evaluated."""
    return await asked.reply(version)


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
    """How this version differs from `from`, by default its predecessor: what changes, why, and in what order.

    Apply the `steps` one after the other. The order allows for loads at the later plan's rates. If those overload a
    site from the start, no step adds to the overload. A pool has one step: it grows before its first flow arrives, or
    shrinks after its last has left. Where up to 12 flows wait for each other, no other order overbooks less often.
    Among more flows, a step may overbook although some order avoids it.

    The changes in cost, objective, latency and lost traffic are between the two versions as they were first published,
    so later telemetry does not shift them.

    Across several versions, a flow has the most pressing `why` of its moves since it was last at its old place. A node
    has the `why` of its latest change in the same direction. In a diff back to an earlier version, every `why` is
    `request`.
    """

    def diff() -> str:
        record, earlier = get_network(service.store, network), version - 1 if since is None else since
        return diff_of_versions(service.store, record, earlier, version).model_dump_json()

    return Response(await to_thread.run_sync(diff, limiter=service.parsing_threads), media_type="application/json")
