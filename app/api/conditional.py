"""Reads `If-Match` and `If-None-Match` from a request, and puts the `ETag` on a reply."""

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
"""The state that a writing request expects to find, from its headers."""


def tagged_reply(part: Tagged) -> Response:
    """Reply with a part of a network and its `ETag`.

    No cache may keep the reply, since a source's last pull changes while its tag stays the same.
    """
    headers = {"Cache-Control": "no-store"} | ({"ETag": part.etag} if part.etag else {})
    return Response(part.text, headers=headers, media_type="application/json")
