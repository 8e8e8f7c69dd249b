"""Reads and checks the store's URL, which names either one server or the Sentinels that know the primary."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qs, parse_qsl, unquote, urlencode, urlsplit

from redis import ConnectionPool, RedisError

_SENTINEL_PORT = 26379
_SENTINEL_SCHEME = re.compile(r"rediss?\+sentinel:", re.IGNORECASE)
_SENTINEL_URL = re.compile(
    r"(?P<scheme>rediss?)\+sentinel://(?P<login>[^/?#]*@)?(?P<hosts>[^/?#@]+)"
    r"/(?P<name>[^/?#@]+)(?P<database>/[^?#]*)?(\?(?P<query>[^#]*))?",
    re.IGNORECASE,
)
_HOST = re.compile(r"(?P<host>[\w.-]+|\[[0-9A-Fa-f:.]+\])(:(?P<port>\d+))?")
_SENTINEL_LOGIN = {"sentinel_username": "username", "sentinel_password": "password"}
_TEXT_OPTIONS = re.compile(r"[?&](decode_responses|encoding)=")
"""The store holds compressed bytes, and names in UTF-8. The library takes even `decode_responses=false` for yes."""

_PLAIN_FORM = "redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://…, redis+sentinel://… or unix://PATH"
_SENTINEL_FORM = "redis+sentinel://[:PASSWORD@]HOST[:PORT][,HOST[:PORT]…]/NAME[/DB], where NAME is the primary's"


@dataclass(frozen=True, repr=False)
class SentinelUrl:
    """The parts of a `redis+sentinel://` URL. Only `name` and `query` are percent-decoded."""

    scheme: str
    login: str
    addresses: list[str]
    name: str
    database: str
    query: list[tuple[str, str]]

    @staticmethod
    def read(url: str) -> "SentinelUrl | None":
        """Parse a Sentinel URL, or return None for another kind. A malformed one raises `ValueError`."""
        if not _SENTINEL_SCHEME.match(url):
            return None
        if not (parts := _SENTINEL_URL.fullmatch(url.strip())):
            raise ValueError
        return SentinelUrl(
            scheme=parts["scheme"].lower(),
            login=parts["login"] or "",
            addresses=list(map(_with_port, parts["hosts"].split(","))),
            name=unquote(parts["name"]),
            database=parts["database"] or "",
            query=parse_qsl((parts["query"] or "").strip("&"), strict_parsing=True),
        )

    def primary(self, host: str = "primary", port: int = 6379) -> str:
        """Return the plain URL of the store, given the primary's address."""
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        query = [(name, value) for name, value in self.query if name not in _SENTINEL_LOGIN]
        return f"{self.scheme}://{self.login}{address}{self.database}?{urlencode(query)}"

    def sentinels(self) -> list[str]:
        """Return the plain URLs by which to try the Sentinels.

        If the Sentinels have no login of their own, each is listed twice: with no login, and then with the store's.
        """
        tls = [(name, value) for name, value in self.query if name.startswith("ssl_")]
        own = [(_SENTINEL_LOGIN[name], value) for name, value in self.query if name in _SENTINEL_LOGIN]
        stores = [(name, value) for name, value in self.query if name in _SENTINEL_LOGIN.values()]
        logins = [("", own)]
        if not own and (self.login or stores):
            logins.append((self.login, stores))
        return [
            f"{self.scheme}://{login}{address}?{urlencode(tls + query)}"
            for login, query in logins
            for address in self.addresses
        ]


def check_url(url: str) -> None:
    """Raise `ValueError` if the store's URL is malformed.

    The message shows the right form. redis-py's own message is never passed on, since it may quote the password.
    """
    if option := _TEXT_OPTIONS.search(url):
        raise ValueError(f"has {option[1]}, with which sliceplan could not read its own data. Remove that option")
    try:
        for plain in _plain_urls(url):
            _check_read_whole(plain)
            ConnectionPool.from_url(plain).make_connection()
    except RedisError:
        raise ValueError("has an option with a wrong value. ssl_cert_reqs takes required, optional or none") from None
    except (ValueError, TypeError):
        raise ValueError(
            f"should be {_SENTINEL_FORM if _SENTINEL_SCHEME.match(url) else _PLAIN_FORM}, "
            "with a number as DB, and any signs in the password percent-encoded, such as %2F for /"
        ) from None


def passwords(url: str) -> set[str]:
    """Return every spelling of each password in the URL, percent-encoded or not, for the log to blank out."""
    found = set(re.findall(r"[?&](?:sentinel_)?password=([^&]*)", url))
    for parts in map(urlsplit, _plain_urls(url)):
        found |= {parts.password or "", unquote(parts.password or ""), *parse_qs(parts.query).get("password", [])}
    return found


def _plain_urls(url: str) -> list[str]:
    sentinel_url = SentinelUrl.read(url)
    return [sentinel_url.primary(), *sentinel_url.sentinels()] if sentinel_url else [url]


def _with_port(address: str) -> str:
    if not (parts := _HOST.fullmatch(address)):
        raise ValueError
    return f"{parts['host']}:{parts['port'] or _SENTINEL_PORT}"


def _check_read_whole(url: str) -> None:
    """Raise `ValueError` if redis-py would skip a part of the URL, and so reach another server or database."""
    parts = urlsplit(url)
    values = parse_qs(parts.query.strip("&"), strict_parsing=True, keep_blank_values=True)
    outside_query = {"username": parts.username, "password": parts.password}
    if parts.scheme == "unix":
        sound = bool(parts.path) and parts.hostname in (None, "localhost")
        outside_query["path"] = parts.path
    else:
        sound = parts.port != 0 and "," not in (parts.hostname or "")
        outside_query |= {"host": parts.hostname, "port": str(parts.port or ""), "db": parts.path.strip("/ ")}
    for name, value in outside_query.items():
        if value:
            values.setdefault(name, []).append(unquote(value))
    at_odds = any(len(set(given)) > 1 for given in values.values())
    if "#" in url or not sound or at_odds or not all(number.isdecimal() for number in values.get("db", [])):
        raise ValueError
