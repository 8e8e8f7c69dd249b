"""Connections that follow a failover, and that can tell when only one end speaks TLS."""

import socket
import ssl
import time
from contextlib import suppress
from typing import Any

from redis import Connection, ConnectionPool, SSLConnection, exceptions
from redis.connection import AbstractConnection

from app.store.causes import SetupError, caused_by, certificate_fault, chain

DEMOTED = exceptions.ReadOnlyError, exceptions.MasterDownError
"""The errors with which a server answers once it has become a replica."""
_PROBE_SECONDS = 1


class FailoverConnectionPool(ConnectionPool):
    """A pool that opens all its connections anew once the server answers as a replica.

    A demoted primary keeps its connections open, so they would otherwise never reach the new primary.
    """

    def __init__(self, connection_class: Any = Connection, **options: Any) -> None:
        self.demoted_at = 0.0
        """When the server last answered as a replica, by `time.monotonic`."""
        super().__init__(
            type(connection_class.__name__, (_PooledConnection, connection_class), {"pool": self}), **options
        )

    def point_at_primary(self, connection: Any) -> None:
        """Point a connection at the primary. Only a pool whose primary can move overrides this."""

    def suspect_primary(self) -> None:
        """Note that the server is down, or is a replica. Only a pool whose primary can move overrides this."""


class _PooledConnection(AbstractConnection):
    """A mixin for the URL's class of connection, which follows a failover and explains faults of TLS."""

    pool: FailoverConnectionPool
    _checked_at = 0.0

    def connect(self) -> None:
        """Connect to the present primary. The pool calls this whenever it lends the connection, open or not."""
        if self._checked_at < self.pool.demoted_at:
            self.disconnect()  # type: ignore[no-untyped-call]
        self._checked_at = time.monotonic()
        self.pool.point_at_primary(self)
        try:
            super().connect()  # type: ignore[no-untyped-call]
        except (exceptions.ConnectionError, exceptions.TimeoutError) as error:
            self.pool.suspect_primary()
            if isinstance(self, Connection) and (fault := _tls_fault(self, error)):
                raise SetupError(fault) from None
            raise

    def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().read_response(*arguments, **options)
        except DEMOTED:
            self.pool.demoted_at = time.monotonic()
            self.pool.suspect_primary()
            raise


def _tls_fault(connection: Connection, error: Exception) -> str | None:
    """Return the cause and the cure if a connection failed because of TLS.

    Such a fault looks like an outage, so this connects to the store once more to tell. It sends no password.
    """
    address = connection.host, connection.port
    hung_up = "closed by server" in str(error) or caused_by(error, ConnectionResetError, BrokenPipeError, ssl.SSLError)
    if not isinstance(connection, SSLConnection):
        if hung_up and _speaks_tls(address):
            return "The store speaks TLS on that port. Begin SLICEPLAN_REDIS_URL with rediss://, not redis://."
    elif caused_by(error, FileNotFoundError, PermissionError):
        return "A certificate or key that SLICEPLAN_REDIS_URL names cannot be read. Check its path and its owner."
    elif fault := next(filter(None, map(certificate_fault, chain(error))), None):
        return fault
    elif hung_up or any("handshake" in str(each) for each in chain(error)):
        if _speaks_plain(address):
            return "The store speaks no TLS on that port. Begin SLICEPLAN_REDIS_URL with redis://, or change the port."
        return _certificate_refused(connection)
    return None


def _certificate_refused(connection: Any) -> str | None:
    """Connect and only listen, to learn whether the server refuses the client's certificate.

    The server's alert is lost if the client writes just after it.
    """
    try:
        with connection._connect() as probe:
            probe.settimeout(_PROBE_SECONDS)
            probe.recv(1)
    except OSError as error:
        return certificate_fault(error)
    return None


def _speaks_tls(address: tuple[str, int]) -> bool:
    with suppress(OSError):
        return bool(ssl.get_server_certificate(address, timeout=_PROBE_SECONDS))
    return False


def _speaks_plain(address: tuple[str, int]) -> bool:
    with suppress(OSError), socket.create_connection(address, _PROBE_SECONDS) as probe:
        probe.sendall(b"PING\r\n")
        return probe.recv(1) in (b"+", b"-")
    return False
