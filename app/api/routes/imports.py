"""The route that turns a topology file into a snapshot."""

from collections.abc import AsyncGenerator
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.api.body import Body
from app.api.context import Service
from app.api.error_replies import errors
from app.formats.text import Report
from app.formats.topology import topohub
from app.formats.topology.edge_planning import FILE_NAMES
from app.formats.topology.entry import File, import_network
from app.formats.topology.option_values import fixed_defaults, values_in
from app.formats.topology.options import ImportOptions
from app.formats.topology.presets import PRESETS, Preset
from solver.model.errors import InputError, quote
from solver.model.snapshot import Snapshot

_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "source": {"type": "array", "items": _FILE, "description": "One file, or a Topo4EdgePlanning folder's three"},
    "traffic": _FILE | {"description": "A CSV file of ingress,traffic_type,rate_gbps"},
    "nodes": _FILE | {"description": "A CSV or GeoJSON file of node,levels_gbps,fixed_cost,unit_cost"},
    "links": _FILE | {"description": "A CSV file of source,target,bandwidth_gbps, to replace a snapshot's links"},
}
_TABLES = ("traffic", "nodes", "links")
_CONTENT = {
    "multipart/form-data": {"schema": {"type": "object", "properties": _FORM}},
    "application/octet-stream": {"schema": _FILE},
}
_LONGEST_FILE_NAME = 100

router = APIRouter(tags=["networks"])


class _Query(ImportOptions):
    topohub: str | None = Field(default=None, description="In place of a file: a TopoHub network, as sndlib/polska")
    backhaul: bool = Field(
        default=False, description="The file is a table or map of sites with no links: make up a backhaul between them"
    )


class Imported(BaseModel):
    """A snapshot, ready to post, and how it came about."""

    snapshot: Snapshot
    notes: list[str] = Field(description="Each conversion and default. The last one sums up the snapshot")
    values: dict[str, str] = Field(description="By option, what was used, be it given, read from a file or assumed")
    made_up: bool = Field(default=False, description="True: its links are invented, as `backhaul` asks")


class ImportDefaults(BaseModel):
    """What an import can start from, whatever its files."""

    presets: dict[str, Preset] = Field(description="By the name that the option `preset` takes")
    values: dict[str, str] = Field(description="By option, its default. The others depend on the files")


@router.get("/v1/import/defaults", response_description="The presets and defaults")
def read_import_defaults() -> ImportDefaults:
    """The usual kinds of 5G traffic with their sources, and the defaults of `POST /v1/import`."""
    return ImportDefaults(presets=PRESETS, values=fixed_defaults())


@router.post(
    "/v1/import",
    response_model=Imported,
    response_description="The snapshot",
    responses=errors(408, 413, 415, 422, 429),
    openapi_extra={"requestBody": {"content": _CONTENT}},
)
async def import_topology(
    request: Request, service: Service, body: Body, query: Annotated[_Query, Query()]
) -> Response:
    """Turn a topology into a snapshot, as `sliceplan import` does. Nothing is stored.

    The body is the file itself, or a form with the files `source` and, if wanted, `traffic` and `nodes`.
    If `source` is a snapshot, the file `links` replaces its links.
    With `backhaul`, the file is a table of sites, as for `sliceplan generate --sites`.
    """
    form = await _files(request, body)

    def convert() -> str:
        notes = list[str]()
        snapshot = (_with_backhaul if query.backhaul else _imported)(form, query, notes.append)
        answer = Imported(snapshot=snapshot, notes=notes, values=values_in(snapshot, query))
        if query.backhaul:
            answer.made_up = True
        return answer.model_dump_json(exclude_unset=True)

    return Response(await to_thread.run_sync(convert, limiter=service.parsing_threads), media_type="application/json")


def _imported(form: dict[str, list[File]], query: _Query, report: Report) -> Snapshot:
    source = form["source"]
    if bool(source) == (query.topohub is not None):
        raise InputError("give one source: a file as the body or as the form's `source`, or else `topohub`.")
    if query.topohub is not None:
        source = [File(topohub.PREFIX + query.topohub, topohub.topohub_file(query.topohub).read_bytes())]
    traffic, nodes, links = (next(iter(form[field]), None) for field in _TABLES)
    return import_network(source, query, traffic, report, nodes, links)


def _with_backhaul(form: dict[str, list[File]], query: _Query, report: Report) -> Snapshot:
    # It loads SciPy, which most runs of the API never need.
    from app.studies.generate.sites import network_for_sites

    if form["links"]:
        raise InputError("backhaul: makes up the links, so it takes no table of them. Leave one of the two out.")
    tables = form["source"] + form["nodes"]
    if len(tables) != 1 or query.topohub is not None:
        raise InputError("backhaul: needs one table of sites, as the body or the form's `source`, and no topology.")
    return network_for_sites(tables[0], query, next(iter(form["traffic"]), None), report)


async def _files(request: Request, body: bytes) -> dict[str, list[File]]:
    files: dict[str, list[File]] = {field: [] for field in _FORM}
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return files | {"source": [File("the body", body)] if body else []}

    async def stream() -> AsyncGenerator[bytes, None]:
        yield body

    most = len(FILE_NAMES) + len(_TABLES)
    try:
        form = await MultiPartParser(request.headers, stream(), max_files=most, max_fields=most).parse()
    except (MultiPartException, ValueError) as error:
        raise InputError(f"the form cannot be read: {quote(str(error))}. It may hold up to {most} files.") from None
    try:
        for field, value in form.multi_items():
            if field not in files or not isinstance(value, UploadFile):
                raise InputError(
                    f"{quote(field)}: the form takes the files source, traffic, nodes and links. "
                    "Options go in the query."
                )
            files[field].append(File((value.filename or field)[-_LONGEST_FILE_NAME:], await value.read()))
    finally:
        await form.close()
    for field in _TABLES:
        if len(files[field]) > 1:
            raise InputError(f"the form has several {field} files. Join them into one.")
    return files
