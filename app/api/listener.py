"""The API's socket."""

import socket

from solver.model.errors import InputError, quote


def listen(host: str, port: int) -> socket.socket:
    """Raises `InputError` or `OSError` with the cure."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (socket.gaierror, UnicodeError):
        raise InputError(f"--host: {quote(host)} is no address of this machine. Use one such as 127.0.0.1.") from None
    # asyncio turns off Nagle's 40 ms delay only if the socket names TCP as its protocol.
    listener = socket.socket(family, kind, protocol)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
    except OSError as error:
        listener.close()
        raise OSError(f"cannot listen on {host}, port {port}: {error.strerror}. Choose another --port.") from None
    return listener


def local_url(host: str, port: int) -> str:
    """Where a browser on this machine finds a service that listens there."""
    name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
