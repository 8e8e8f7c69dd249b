"""Opens the API's listening socket, and tells its local address."""

import errno
import socket

from solver.model.errors import InputError, quote

_EVERY_ADDRESS = "::"
_NO_IPV6 = errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT, errno.EADDRNOTAVAIL


def listen(host: str, port: int) -> socket.socket:
    """Open a listening socket, or raise `InputError` or `OSError` with the cure.

    The host `::` means every address that the machine has, IPv4 or IPv6.
    """
    try:
        return _open(host, port)
    except (socket.gaierror, UnicodeError):
        raise InputError(f"--host: {quote(host)} is no address of this machine. Use one such as 127.0.0.1.") from None
    except OSError as error:
        if host == _EVERY_ADDRESS and error.errno in _NO_IPV6:
            return listen("0.0.0.0", port)
        flag = "--host" if error.errno in _NO_IPV6 else "--port"
        raise OSError(f"cannot listen on {host}, port {port}: {error.strerror}. Choose another {flag}.") from None


def local_host(host: str) -> str:
    """Return the name by which this machine reaches a service that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", _EVERY_ADDRESS: "localhost"}.get(host, host)


def local_url(host: str, port: int) -> str:
    """Return the URL at which a browser on this machine finds a service that listens on `host` and `port`."""
    name = local_host(host)
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"


def _open(host: str, port: int) -> socket.socket:
    family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    # asyncio turns off Nagle's 40 ms delay only if the socket names TCP as its protocol.
    listener = socket.socket(family, kind, protocol)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:  # Or else the system's `bindv6only` decides whether IPv4 is served.
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
    except OSError:
        listener.close()
        raise
    return listener
