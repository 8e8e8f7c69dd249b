"""Checks the URLs of sources and webhooks: that they are well formed, and that the service may call them."""

import httpx

from app.settings import PREFIX, Settings, read_hosts
from solver.model.errors import InputError, InputFault, quote

_MAX_URL = 2048
_PORTS = {"http": 80, "https": 443}
_MAX_PORT = 65_535


def read_url(text: str) -> httpx.URL:
    """Parse a URL as the client that calls it will, or raise `InputError`.

    The error does not quote the URL, which may hold a password.
    """
    try:
        url = httpx.URL(text)
        plain = text.isprintable() and not {" ", "#", "\\"} & set(text)
        if plain and len(text) <= _MAX_URL and url.scheme in _PORTS and url.host and 0 < _port(url) <= _MAX_PORT:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    message = f"should be http://HOST[:PORT][/PATH] or https://…, of up to {_MAX_URL:,} characters, with no space or #."
    raise InputError([InputFault(("url",), f"{message} Percent-encode any signs in a password.")])


def check_listed(text: str, settings: Settings) -> None:
    """Raise `InputError` unless the service may call this URL."""
    url = read_url(text)
    names = url.host.lower(), url.raw_host.decode().lower()
    if read_hosts(settings.outbound_hosts).isdisjoint((name, port) for name in names for port in (None, _port(url))):
        message = f"the service may not call {quote(peer(url))}. Add that to {PREFIX}OUTBOUND_HOSTS, and restart it."
        raise InputError([InputFault(("url",), message)])


def peer(url: httpx.URL) -> str:
    """A URL's HOST:PORT, which is safe to show in a message."""
    return f"[{url.host}]:{_port(url)}" if ":" in url.host else f"{url.host}:{_port(url)}"


def _port(url: httpx.URL) -> int:
    return _PORTS[url.scheme] if url.port is None else url.port
