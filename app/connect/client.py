"""One HTTP call, within limits on its whole time and on its reply's size. It follows no redirect and uses no proxy."""

import asyncio
import math
import os
import ssl
import zlib
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import cache
from http import HTTPStatus
from importlib.metadata import version

import httpx
from anyio import to_thread

from app.connect.addresses import peer
from app.tls import NO_TLS, ClientCertificate, client_context, fault_in_page, tls_fault

MAX_REPLY_BYTES = 32 * 2**20
_SMALL_BYTES = 2**20
_BYTES_AT_ONCE = 8 * MAX_REPLY_BYTES
"""The most memory for all replies that a process is reading. A reply within `_SMALL_BYTES` is never refused for it."""
_GZIP = 16 + zlib.MAX_WBITS
_ALERT_SECONDS = 1
_HUNG_UP = httpx.ReadError, httpx.WriteError, httpx.RemoteProtocolError

_sizes: dict[int, int] = {}
"""The bytes read so far of each reply that is being read, by the reply's `id`."""


class CallError(Exception):
    """The peer gave no usable answer. The message has no credential in it."""


class ReplyTooLargeError(CallError):
    """The reply passed a limit on size. A smaller query may succeed."""

    pass


@asynccontextmanager
async def call(
    method: str,
    url: httpx.URL,
    headers: Mapping[str, str],
    body: bytes | None,
    seconds: float,
    certificate: ClientCertificate | None = None,
) -> AsyncIterator[httpx.Response]:
    """Send a request, and yield the reply with its body unread. The time limit holds until the block ends.

    Each call has a client of its own, so that none shares a connection, a queue or a cookie with another network's. A
    failed call raises `CallError`. A certificate or a file of authorities that cannot be used raises `InputError`.
    """
    is_secure, reply = url.scheme == "https", None
    context = await to_thread.run_sync(client_context, certificate) if is_secure else NO_TLS
    try:
        async with (
            asyncio.timeout(seconds) as limit,
            httpx.AsyncClient(verify=context, headers=_usual_headers(), trust_env=False, timeout=None) as client,
            client.stream(method, url, headers=headers, content=body) as reply,
        ):
            yield reply
    except TimeoutError:
        raise CallError(f"{peer(url)} did not finish its reply within {seconds:g} s.") from None
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, OSError) as error:
        fault = tls_fault(error, certificate)
        if is_secure and not (fault or reply) and isinstance(error, _HUNG_UP):
            fault = tls_fault(await _alert(url, context, limit), certificate)
        if not fault and isinstance(error, httpx.ProtocolError | httpx.InvalidURL | ValueError):
            raise CallError(f"{peer(url)} broke off, or does not speak {url.scheme.upper()}.") from None
        raise CallError(f"The call to {peer(url)} failed: {fault or _cause(error)}.") from None


async def read_body(reply: httpx.Response) -> bytes:
    """Read and unpack a reply's body. `MAX_REPLY_BYTES` limits it both as sent and unpacked."""
    who, coding = peer(reply.url), reply.headers.get("content-encoding", "identity").lower()
    if coding not in ("identity", "gzip"):
        raise CallError(f"{who} packed its reply in another way than gzip, which was asked for.")
    body, sent, gzip = bytearray(), 0, zlib.decompressobj(_GZIP)
    try:
        async for chunk in reply.aiter_raw():
            sent += len(chunk)
            body += gzip.decompress(chunk, MAX_REPLY_BYTES + 1 - len(body)) if coding == "gzip" else chunk
            _sizes[id(reply)] = len(body)
            if max(sent, len(body)) > MAX_REPLY_BYTES:
                raise ReplyTooLargeError(f"The reply of {who} is larger than the limit of {MAX_REPLY_BYTES >> 20} MiB.")
            if len(body) > _SMALL_BYTES and sum(_sizes.values()) > _BYTES_AT_ONCE:
                raise ReplyTooLargeError(f"The reply of {who} is large, and too many such are being read at once.")
    except zlib.error:
        raise CallError(f"The reply of {who} is damaged gzip.") from None
    finally:
        _sizes.pop(id(reply), None)
    return bytes(body)


def refusal(reply: httpx.Response) -> str:
    """Begin an error message about an unsuccessful reply, as in "host:443 answered 404 Not Found"."""
    words = f"{peer(reply.url)} answered {reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}".strip()
    return f"{words}, and no redirect is followed. Give the final URL" if reply.is_redirect else words


def certificate_refusal(reply: httpx.Response, body: bytes, certificate: ClientCertificate | None) -> str | None:
    """Return the whole message if this reply is a proxy's way to demand or refuse a client certificate."""
    fault = reply.status_code == HTTPStatus.BAD_REQUEST and fault_in_page(body, certificate)
    return f"{refusal(reply)}: {fault}." if fault else None


@cache
def _usual_headers() -> dict[str, str]:
    return {"User-Agent": f"sliceplan/{version('sliceplan')}", "Accept-Encoding": "gzip"}


async def _alert(url: httpx.URL, context: ssl.SSLContext, limit: asyncio.Timeout) -> OSError | None:
    """Shake hands again, only listen, and return the error that comes, if any.

    In TLS 1.3 a server refuses a client certificate after the handshake, and its alert is lost if the client writes.
    """
    deadline = min(limit.when() or math.inf, asyncio.get_running_loop().time() + _ALERT_SECONDS)
    try:
        async with asyncio.timeout_at(deadline):
            reader, writer = await asyncio.open_connection(url.raw_host.decode(), url.port or 443, ssl=context)
            try:
                await reader.read(1)
            finally:
                writer.transport.abort()
    except OSError as error:
        return error
    return None


def _cause(error: BaseException) -> str:
    """The operating system's own words for an error, which the libraries wrap in vaguer ones."""
    while inner := (
        error.exceptions[0] if isinstance(error, BaseExceptionGroup) else error.__cause__ or error.__context__
    ):
        error = inner
    if isinstance(error, OSError) and not isinstance(error, ssl.SSLError) and error.errno:
        return (os.strerror(error.errno) if error.errno > 0 else error.strerror or "").lower()
    return "the connection was closed"
