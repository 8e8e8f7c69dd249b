"""Explains an error of the store with its cause and cure, and gives away neither the store's address nor data."""

import socket
import ssl
from collections.abc import Iterator

from redis import RedisError, exceptions

from app.settings import Settings
from app.store.embedded import EmbeddedStore

FULL = "The store is full. Delete a network, keep less history, or give the store more memory."
DISK_FULL = "The store's disk is full, so it takes no writes. Free some space there, and it carries on by itself."
DOWN = "The store is down, or takes no writes. Try again shortly."
ACL_RULES = "~sliceplan:* ~rq:* &sliceplan:* +@all -@dangerous +info"
GRANT = f"Run ACL SETUSER for its user with: {ACL_RULES}"

_URL = "SLICEPLAN_REDIS_URL"
_CLUSTER = f"The store is a Redis cluster, which sliceplan cannot use. Give {_URL} a server that is not one."
_NAME_MISMATCHES = 62, 64
"""OpenSSL's codes for a certificate of another host name, or address."""


class SetupError(exceptions.ConnectionError):
    """The URL or the server is set up in a way that cannot work. The message tells the cause and the cure."""


class SentinelError(exceptions.ConnectionError):
    """The Sentinels name no primary, but may yet. The message tells the cause and the cure."""


def explain(error: RedisError, settings: Settings) -> str:
    """Return the cause and the cure of any error from the store."""
    reply = _reply(error)
    if reply.startswith("NOREPLICAS") and _is_embedded(settings):
        return DISK_FULL  # It has no replicas: that is how it is made to refuse writes.
    return setup_fault(error) or _temporary_fault(error, reply)


def setup_fault(error: RedisError) -> str | None:
    """Return the cause and the cure if the store is set up wrongly, or None if trying again may help."""
    reply = _reply(error)
    match error:
        case SetupError():
            return str(error)
        case exceptions.NoPermissionError():
            return f"The store's ACL refuses a command, key or channel that sliceplan needs. {GRANT}"
        case exceptions.ClusterDownError() | exceptions.AskError() | exceptions.ClusterCrossSlotError():
            return None if isinstance(error, exceptions.MasterDownError) else _CLUSTER
    if "cluster mode" in reply:
        return _CLUSTER
    if "DB index is out of range" in reply:
        return f"The store has no database of that number; most have 0 to 15. Correct the end of {_URL}."
    if reply.startswith(("unknown command 'MGET'", "unknown command 'GET'", "unknown command 'SELECT'")):
        return f"The store keeps no data, so it may be a Sentinel. Write {_URL} as redis+sentinel://HOST,HOST/NAME."
    if reply.startswith("DENIED"):
        return "The store is in protected mode, and refuses other machines. Give it a password."
    return None


def chain(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error, and then each error that caused it."""
    while error:
        yield error
        error = error.__cause__ or error.__context__


def caused_by(error: BaseException, *kinds: type[BaseException]) -> bool:
    """Whether the error, or one that caused it, is of one of these kinds."""
    return any(isinstance(each, kinds) for each in chain(error))


def _temporary_fault(error: RedisError, reply: str) -> str:
    match error:
        case SentinelError():
            return str(error)
        case exceptions.OutOfMemoryError():
            return FULL
        case exceptions.AuthenticationError():
            return f"The store refuses the password. Check {_URL}."
        case exceptions.ReadOnlyError() | exceptions.MasterDownError():
            return f"The store is a replica. Unless a failover is under way, point {_URL} at the primary."
        case exceptions.BusyLoadingError():
            return "The store is loading its data. Try again shortly."
    if reply.startswith("MISCONF"):
        return "The store cannot write to its disk, so it takes no writes. Free some space there, or read its log."
    if reply.startswith("NOREPLICAS"):
        return "The store takes no writes until it has its `min-replicas-to-write`. Bring its replicas back."
    if "max number of clients" in reply:
        return "The store has as many clients as it allows. Raise its `maxclients`."
    if caused_by(error, socket.gaierror):
        return f"The store is down, or its name is unknown. Check the host in {_URL}."
    return DOWN


def certificate_fault(error: BaseException) -> str | None:
    """Return the cause and the cure if the store's certificate or the client's was refused, or else None."""
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in _NAME_MISMATCHES:
            return f"The store's certificate is for another host. In {_URL}, use the name that is in the certificate."
        return (
            f"The store's certificate is not trusted: {error.verify_message}. "
            f"Renew it if it has expired, or else name its authority's file in {_URL}, as ?ssl_ca_certs=PATH."
        )
    if isinstance(error, ssl.SSLError) and any(word in (error.reason or "") for word in ("CERTIFICATE", "UNKNOWN_CA")):
        return (
            f"The store wants a client certificate that it trusts. Add ?ssl_certfile=PATH&ssl_keyfile=PATH to {_URL}."
        )
    return None


def _reply(error: RedisError) -> str:
    """The server's own words, without the command that the library quotes before them."""
    return str(error).rpartition("of pipeline caused error: ")[2]


def _is_embedded(settings: Settings) -> bool:
    return settings.redis_url is None or settings.redis_url.get_secret_value() == EmbeddedStore(settings).url
