"""Reads a request's body, and refuses it as soon as it is too large, too slow or too deeply nested."""

import asyncio
from collections.abc import AsyncIterator
from itertools import accumulate
from typing import Annotated, Any

from fastapi import Depends, Request

from app.api.compression import decoder
from app.api.context import RequestStack, Service
from app.errors import TooLargeError, TooSlowError
from app.formats.documents import MAX_DEPTH
from solver.model.errors import InputError
from solver.model.snapshot import MAX_BYTES

_TOO_LARGE = (
    f"The body is larger than the limit of {MAX_BYTES // 2**20} MiB, which also holds once it is unpacked. "
    "Split the network, or send a change."
)
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
"""Turns an opening bracket into 1 and a closing one into -1, as signed bytes."""
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


class Nesting:
    """Refuses JSON that is nested too deeply. It counts brackets as the chunks arrive, without parsing them."""

    def __init__(self) -> None:
        self._depth, self._in_text, self._escaping, self._wide = 0, False, False, False

    def feed(self, chunk: bytes) -> None:
        # In UTF-16 a letter can hold a bracket's byte, so such a body is left to the parser.
        self._wide |= b"\0" in chunk
        if self._wide or not chunk:
            return
        if self._escaping:  # The last chunk ended with a backslash, which escapes this chunk's first byte.
            chunk = chunk[1:]
        chunk = chunk.replace(b"\\\\", b"").replace(b'\\"', b"")
        self._escaping = chunk.endswith(b"\\")
        parts = chunk.split(b'"')
        outside_strings = parts[1::2] if self._in_text else parts[::2]
        steps = memoryview(b"".join(outside_strings).translate(_STEPS, _NOT_BRACKETS)).cast("b")
        self._in_text ^= len(parts) % 2 == 0
        if max(accumulate(steps, initial=self._depth)) > MAX_DEPTH:
            raise InputError(f"the body is nested more than {MAX_DEPTH} levels deep. No document here needs that.")
        self._depth += sum(steps)


async def _unpacked(request: Request) -> AsyncIterator[bytes]:
    """Yield the body, decompressed. The size limit holds as sent too, since endless gzip can unpack to nothing."""
    if int(request.headers.get("content-length", 0)) > MAX_BYTES:
        raise TooLargeError(_TOO_LARGE)
    coding, sent = decoder(request.headers.get("content-encoding", "")), 0
    async for chunk in request.stream():
        if (sent := sent + len(chunk)) > MAX_BYTES:
            raise TooLargeError(_TOO_LARGE)
        for piece in coding.feed(chunk):
            yield piece
            await asyncio.sleep(0)  # One chunk may unpack to the whole limit. Other requests must not wait for that.
    if sent:
        coding.finish()


async def _read(request: Request, service: Service, held: RequestStack, nesting: Nesting | None) -> bytes:
    body, reserved = bytearray(), 0
    try:
        async with asyncio.timeout(service.settings.upload_seconds):
            async for chunk in _unpacked(request):
                body += chunk
                if len(body) > MAX_BYTES:
                    raise TooLargeError(_TOO_LARGE)
                if len(body) > reserved:
                    # In steps, so that a body sent byte by byte does not pile up reservations.
                    step = len(body) - reserved + 2**16
                    held.enter_context(service.body_bytes.take(step))
                    reserved += step
                if nesting:
                    nesting.feed(chunk)
    except TimeoutError:
        raise TooSlowError(
            f"The body did not arrive within {service.settings.upload_seconds:g} s. "
            "Send it faster, or raise SLICEPLAN_UPLOAD_SECONDS."
        ) from None
    return bytes(body)


async def _any_body(request: Request, service: Service, held: RequestStack) -> bytes:
    return await _read(request, service, held, None)


async def _optional_json_body(request: Request, service: Service, held: RequestStack) -> bytes:
    return await _read(request, service, held, Nesting())


async def _json_body(request: Request, service: Service, held: RequestStack) -> bytes:
    if body := await _optional_json_body(request, service, held):
        return body
    raise InputError("the body is empty. Send a JSON document.")


def takes(schema: str, *, required: bool = True) -> dict[str, Any]:
    """Describe, as a route's `openapi_extra`, a JSON body that the route parses itself."""
    content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    return {"requestBody": {"required": required, "content": content}}


Body = Annotated[bytes, Depends(_any_body)]
OptionalJsonBody = Annotated[bytes, Depends(_optional_json_body)]
JsonBody = Annotated[bytes, Depends(_json_body)]
"""A JSON body, whatever its Content-Type says, since `curl -d` calls everything a form."""
