"""Access control. With a token set, every path needs it unless the path is listed here as open."""

import hmac
import ipaddress
from hashlib import sha256
from urllib.parse import urlsplit

from fastapi import Response
from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.error_replies import error_reply
from app.settings import Settings
from solver.model.errors import InputError, quote

OPEN_PATHS = ("/", "/healthz", "/readyz", "/openapi.json", "/docs", "/favicon.ico")
OPEN_FOLDER = "/static/"


def check_exposure(settings: Settings) -> None:
    """Raise `InputError` if the service would listen beyond loopback with no token, and was not told that it may."""
    if not (settings.needs_token or settings.allow_unauthenticated or _is_local(settings.host)):
        raise InputError(
            f"--host: {quote(settings.host)} would open the service to other machines, with no token. "
            "Set SLICEPLAN_TOKEN, or pass --allow-unauthenticated if anyone who can reach it may change it."
        )


def may_write(headers: Headers, settings: Settings) -> bool:
    """True if the service has no token, or the request has the one that may write."""
    return not settings.needs_token or _matches(_bearer_token(headers), settings.token)


class Guard:
    """Middleware that checks the bearer token, if the service has one.

    With no token, it checks `Host` and `Origin`, to keep out the web pages that the machine's user visits.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app, self.settings = app, settings
        self.names = {name.strip().lower() for name in settings.allowed_hosts.split(",")} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            refusal = self._check_token(scope, headers) if self.settings.needs_token else self._check_site(headers)
        await (refusal or self.app)(scope, receive, send)

    def _check_token(self, scope: Scope, headers: Headers) -> Response | None:
        reading = scope["method"] == "GET"
        if reading and (scope["path"] in OPEN_PATHS or scope["path"].startswith(OPEN_FOLDER)):
            return None
        given = _bearer_token(headers)
        may_read = _matches(given, self.settings.read_token)
        if may_write(headers, self.settings) or (may_read and reading):
            return None
        if may_read:
            return error_reply(403, "This token may only read. Use the one in SLICEPLAN_TOKEN.")
        detail = "The token is wrong." if given else "This service needs a token."
        challenge = {"WWW-Authenticate": 'Bearer realm="sliceplan"'}
        return error_reply(401, f"{detail} Send it as `Authorization: Bearer TOKEN`.", headers=challenge)

    def _check_site(self, headers: Headers) -> Response | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_ours(host):
            cure = "Use localhost, list the name in SLICEPLAN_ALLOWED_HOSTS, or set SLICEPLAN_TOKEN."
            return error_reply(403, f"The Host {quote(host)} is foreign. {cure}")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return error_reply(403, f"The Origin {quote(origin)} is foreign. Only the service's own page may call it.")
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = "" if "@" in host else urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        # A page can only point a name of its own at this machine, never an address.
        by_address = self.settings.allow_unauthenticated and _address(name) is not None
        return _is_local(name) or name in self.names or by_address


def _bearer_token(headers: Headers) -> str:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _matches(given: str, token: SecretStr | None) -> bool:
    """Compare a token in constant time. Digests are compared, so that the time does not even tell its length."""
    if token is None:
        return False
    return hmac.compare_digest(sha256(given.encode()).digest(), sha256(token.get_secret_value().encode()).digest())


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_local(name: str) -> bool:
    address = _address(name)
    return name == "localhost" if address is None else address.is_loopback
