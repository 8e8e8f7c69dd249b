"""TLS for the calls that sliceplan makes: whom it trusts, which certificate it presents, and why a handshake failed."""

import os
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

import certifi

from solver.model.errors import InputError

CERT_FILE, KEY_FILE, KEY_PASSWORD = (f"SLICEPLAN_OUTBOUND_{name}" for name in ("CERT_FILE", "KEY_FILE", "KEY_PASSWORD"))

NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
"""A context that trusts nobody. A client of plain HTTP gets it, so that it reads no certificate."""

# These are OpenSSL's X509_V_ERR codes, which Python gives as `verify_code`.
_NOT_YET_VALID, _EXPIRED = 9, 10
_UNKNOWN_AUTHORITY = 2, 18, 19, 20, 21
_OTHER_HOST = 62, 64

_NGINX_REFUSALS = b"No required SSL certificate was sent", b"The SSL certificate error"


@dataclass(frozen=True)
class ClientCertificate:
    """The PEM files with which sliceplan proves who it is, to a server that asks."""

    cert_file: Path
    key_file: Path | None = None
    """This is None if the key is in the certificate's file."""
    password: str | None = field(default=None, repr=False)


def client_context(certificate: ClientCertificate | None = None) -> ssl.SSLContext:
    """Return a context that trusts the public authorities, and also those in SSL_CERT_FILE and SSL_CERT_DIR.

    The files are read again whenever one has changed, so a renewed certificate needs no restart. If one cannot be
    used, this raises `InputError`, which names the setting and not the path, since the API's users may see it.
    """
    file, folder = _own_authorities()
    paths = [file, folder, *((certificate.cert_file, certificate.key_file) if certificate else ())]
    return _context(file, folder, certificate, tuple(_stamp(path) for path in paths if path))


def with_public_authorities(redis_url: str) -> str:
    """Return a store's URL that names the public authorities, if SSL_CERT_FILE or SSL_CERT_DIR would hide them.

    redis-py leaves those variables to OpenSSL, which reads them in place of the system's own files.
    """
    if not (redis_url.lower().startswith("rediss") and any(_own_authorities())) or "ssl_ca_certs=" in redis_url:
        return redis_url
    start = redis_url.rstrip("?& \n")
    return f"{start}{'&' if '?' in start else '?'}ssl_ca_certs={quote(certifi.where())}"


def check_certificate(certificate: ClientCertificate | None) -> None:
    """Raise `InputError` if there is a certificate, and it could not be presented."""
    if certificate:
        _present(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), certificate)


def tls_fault(error: BaseException | None, certificate: ClientCertificate | None) -> str | None:
    """Return the cause and the cure if a failure of TLS is behind this error. The words call the server "it"."""
    while error and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    if isinstance(error, ssl.SSLCertVerificationError):
        return _server_certificate_fault(error)
    if error is None or not (reason := getattr(error, "reason", None)) or "EOF" in reason:
        return None
    if reason.endswith("ALERT_CERTIFICATE_EXPIRED"):
        return f"it says that the client certificate has expired. Renew the one in {CERT_FILE}"
    if "ALERT" in reason and any(word in reason for word in ("CERTIFICATE", "UNKNOWN_CA", "ACCESS_DENIED")):
        return _client_certificate_fault(certificate)
    if reason.endswith("ALERT_HANDSHAKE_FAILURE"):  # Before TLS 1.3, a missing certificate had no alert of its own.
        other_cause = _client_certificate_fault(certificate)
        return f"it refused the TLS handshake. Either it shares no cipher with sliceplan, or {other_cause}"
    if reason.endswith(("ALERT_PROTOCOL_VERSION", "UNSUPPORTED_PROTOCOL")):
        return "no version of TLS could be agreed. Have it offer TLS 1.2 or later"
    if reason.endswith("UNRECOGNIZED_NAME"):
        return "it has no certificate for that host name. Use a name that it serves"
    return "no TLS could be agreed. Check whether it speaks http or https"


def fault_in_page(page: bytes, certificate: ClientCertificate | None) -> str | None:
    """Return the cause and the cure if this body of a 400 reply refuses the client certificate.

    nginx completes the handshake first, and then refuses the certificate with an error page.
    """
    return _client_certificate_fault(certificate) if any(words in page for words in _NGINX_REFUSALS) else None


def _server_certificate_fault(error: ssl.SSLCertVerificationError) -> str:
    if error.verify_code in _OTHER_HOST:
        return "its certificate is for another host name. In the URL, use a name that is in the certificate"
    if error.verify_code == _EXPIRED:
        return "its certificate, or that of its authority, has expired. Renew it, or check this machine's clock"
    if error.verify_code == _NOT_YET_VALID:
        return "its certificate is not valid yet. Check this machine's clock"
    if error.verify_code in _UNKNOWN_AUTHORITY:
        return (
            f"its certificate is not trusted, since its authority is unknown ({error.verify_message}). "
            "Name the authority's file in SSL_CERT_FILE, and have the server send any intermediate certificates"
        )
    return f"its certificate is not trusted ({error.verify_message}). Have it issued anew"


def _client_certificate_fault(certificate: ClientCertificate | None) -> str:
    if certificate is None:
        return f"it demands a client certificate. Name one in {CERT_FILE}, and its key in {KEY_FILE}"
    return f"it refuses the client certificate in {CERT_FILE}. Check its dates, and that the server trusts its issuer"


def _own_authorities() -> tuple[str | None, str | None]:
    return os.environ.get("SSL_CERT_FILE") or None, os.environ.get("SSL_CERT_DIR") or None


def _stamp(path: str | Path) -> tuple[int, ...]:
    """Return what changes when a file is written, or when a link leads to another one, as in a Kubernetes volume."""
    with suppress(OSError):
        found = Path(path).stat()
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
    return ()


@lru_cache(maxsize=1)
def _context(file: str | None, folder: str | None, own: ClientCertificate | None, _stamps: object) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=certifi.where(), capath=folder)
    if file:
        try:
            context.load_verify_locations(file)
        except OSError:
            message = "SSL_CERT_FILE cannot be read. Check its path, and that it holds PEM certificates."
            raise InputError(message) from None
    if own:
        _present(context, own)
    return context


def _present(context: ssl.SSLContext, certificate: ClientCertificate) -> None:
    for setting, path in (CERT_FILE, certificate.cert_file), (KEY_FILE, certificate.key_file):
        try:
            if path:
                path.open("rb").close()
        except OSError as error:
            raise InputError(f"{setting}: cannot be read: {error.strerror}. Check its path and its owner.") from None
    is_locked = False

    def password() -> str:
        """Without this function, OpenSSL would ask on the terminal, and wait."""
        nonlocal is_locked
        is_locked = True
        return certificate.password or ""

    try:
        context.load_cert_chain(certificate.cert_file, certificate.key_file, password)
    except (OSError, ValueError) as error:
        if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            message = f"{KEY_FILE}: is not the key of the first certificate in {CERT_FILE}. Give a pair that matches."
        elif is_locked:
            state = "does not open the key" if certificate.password else "is missing, and the key is encrypted"
            message = f"{KEY_PASSWORD}: {state}. Give the key's password."
        else:
            message = f"{CERT_FILE}: should hold a PEM certificate, with its PEM key there too or in {KEY_FILE}."
        raise InputError(message) from None
