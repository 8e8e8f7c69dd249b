"""Unpacks a request's body as it arrives."""

import zlib
from collections.abc import Iterator

from app.errors import UnsupportedError
from solver.model.errors import InputError, quote

_PIECE_BYTES = 2**16
_GZIP = 16 + zlib.MAX_WBITS
_PLAIN = ("", "identity", "utf-8", "utf8")
"""Some clients put the character set in Content-Encoding."""


class Plain:
    """The decoder of a body that is not compressed."""

    def feed(self, chunk: bytes) -> Iterator[bytes]:
        yield chunk

    def finish(self) -> None:
        """Raise if the body has stopped short."""


class Gzip(Plain):
    """The decoder of a gzip body. It yields small pieces, so that a huge body is refused before it is unpacked."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP)

    def feed(self, chunk: bytes) -> Iterator[bytes]:
        while chunk:
            if self._member.eof:  # A gzip file may be several, one after another.
                self._member = zlib.decompressobj(_GZIP)
            try:
                yield self._member.decompress(chunk, _PIECE_BYTES)
            except zlib.error:
                raise InputError(
                    "the body is not gzip, or is damaged. Compress it again, or leave out Content-Encoding."
                ) from None
            chunk = self._member.unused_data if self._member.eof else self._member.unconsumed_tail

    def finish(self) -> None:
        if not self._member.eof:
            raise InputError("the gzip body is cut short. Send all of it.")


def decoder(content_encoding: str) -> Plain:
    """Return the decoder for a `Content-Encoding` header, or raise `UnsupportedError`."""
    match [name for part in content_encoding.lower().split(",") if (name := part.strip()) not in _PLAIN]:
        case []:
            return Plain()
        case ["gzip" | "x-gzip"]:
            return Gzip()
    raise UnsupportedError(f"Content-Encoding: {quote(content_encoding)} cannot be read. Use gzip, once, or none.")
