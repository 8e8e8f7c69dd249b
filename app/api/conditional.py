"""The headers of conditional writes."""

from typing import Annotated, Any

from fastapi import Depends, Header, Response

from app.service.preconditions import Precondition, Tagged

_ETAG = {"description": "Send it as `If-Match` to change only what you have read", "schema": {"type": "string"}}
GIVES_ETAG: dict[int | str, dict[str, Any]] = {200: {"headers": {"ETag": _ETAG}}}


async def _precondition(
    if_match: Annotated[
        str | None, Header(alias="If-Match", description="Write only if this is still the ETag that a GET gives")
    ] = None,
    if_none_match: Annotated[
        str | None, Header(alias="If-None-Match", description="`*`: write only if there is none yet")
    ] = None,
) -> Precondition:
    return Precondition(if_match, if_none_match)


Expected = Annotated[Precondition, Depends(_precondition)]


def tagged_reply(part: Tagged) -> Response:
    """No cache may keep the reply, since a source's last pull changes under one tag."""
    headers = {"Cache-Control": "no-store"} | ({"ETag": part.etag} if part.etag else {})
    return Response(part.text, headers=headers, media_type="application/json")
