"""The route that serves the OpenAPI file."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from app.api.prefix import public_path

router = APIRouter(include_in_schema=False)


@router.get("/openapi.json")
async def read_description(request: Request) -> Response:
    """Return the OpenAPI file, with the proxy's prefix as its server."""
    prefix = public_path(request, "")
    return JSONResponse(request.app.openapi() | ({"servers": [{"url": prefix}]} if prefix else {}))
