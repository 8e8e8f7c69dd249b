"""Keeps the credentials in a URL or in headers out of replies and logs."""

import re
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from contextlib import suppress
from urllib.parse import quote, quote_plus, unquote, unquote_plus, urlsplit

HIDDEN = "***"
_SHORTEST_SECRET = 4
"""Values shorter than this are not hidden. To blank out the tenant "1" would only garble a message."""


def shown_url(url: str) -> str:
    """The URL with its user, its password and its query's values hidden, since any of them may be a token."""
    parts = urlsplit(url)
    if "@" not in parts.netloc and not parts.query:
        return url
    _, at, host = parts.netloc.rpartition("@")
    query = "&".join(f"{pair.partition('=')[0]}={HIDDEN}" if "=" in pair else HIDDEN for pair in parts.query.split("&"))
    return parts._replace(netloc=f"{HIDDEN}@{host}" if at else host, query=parts.query and query).geturl()


def without_credentials(text: str, url: str, headers: Mapping[str, str]) -> str:
    """Hide the credentials of this URL and these headers in a peer's text.

    A peer may echo what it was sent: whole or in parts, as it was written or decoded.
    """
    written = {*_of_url(url), *(secret for value in headers.values() for secret in _of_header(value))}
    decoded = {decode(secret) for secret in written for decode in (unquote, unquote_plus)}
    encoded = {encode(secret, safe="") for secret in decoded for encode in (quote, quote_plus)}
    for secret in sorted(written | decoded | encoded, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, HIDDEN)
    return text


def _of_url(url: str) -> Iterator[str]:
    parts = urlsplit(url)
    login = parts.username or "", parts.password or ""
    yield from login
    yield b64encode(unquote(":".join(login)).encode()).decode() if any(login) else ""
    yield from map(_value, parts.query.split("&"))


def _of_header(value: str) -> Iterator[str]:
    """The parts of a header's value that may be secret, as in `Bearer TOKEN`, `Basic BASE64` or `name=value; …`."""
    scheme, _, rest = value.partition(" ")
    yield from (value, *rest.split())
    yield from (_value(pair).strip(' "') for pair in re.split("[;,]", value))
    if scheme.lower() == "basic":
        with suppress(ValueError):
            yield from b64decode(rest).decode().split(":", 1)


def _value(pair: str) -> str:
    name, _, value = pair.partition("=")
    return value or name
