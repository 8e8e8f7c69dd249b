"""Serves the page, the API's browser and their files, all from the package."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_PAGE_POLICY = f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'"
# Swagger UI has its icons as data, and writes the descriptions in the OpenAPI file as HTML.
_DOCS_POLICY = f"{_POLICY}; img-src 'self' data:"

_files = StaticFiles(directory=Path(__file__).with_name("static"))

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
async def read_page(request: Request) -> Response:
    return await _reply(request, "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
async def read_docs(request: Request) -> Response:
    return await _reply(request, "docs.html", _DOCS_POLICY)


@router.api_route("/favicon.ico", methods=["GET", "HEAD"])
async def read_icon(request: Request) -> Response:
    return await _reply(request, "icon.svg")


@router.api_route("/static/{path:path}", methods=["GET", "HEAD"])
async def read_static(request: Request, path: str) -> Response:
    return await _reply(request, path)


async def _reply(request: Request, path: str, policy: str = _PAGE_POLICY) -> Response:
    response = await _files.get_response(path, request.scope)
    # The names do not change with a release, so a browser must ask whether its copy still holds.
    response.headers.update({"Content-Security-Policy": policy, "Cache-Control": "no-cache"})
    return response
