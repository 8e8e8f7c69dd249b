"""The errors with which the service refuses a request, each with its HTTP status. Bad input is `InputError`."""

from http import HTTPStatus
from typing import ClassVar


class ServiceError(Exception):
    """The service refuses a request. The message tells the user the cause and the cure."""

    status: ClassVar[HTTPStatus]


class NotFoundError(ServiceError):
    """There is no such network, job or plan, or it is no longer kept."""

    status = HTTPStatus.NOT_FOUND


class TooSlowError(ServiceError):
    """A request's body did not arrive in time."""

    status = HTTPStatus.REQUEST_TIMEOUT


class ConflictError(ServiceError):
    """The request contradicts what is stored, as a snapshot that is older than the last one does."""

    status = HTTPStatus.CONFLICT


class PreconditionError(ServiceError):
    """The request's `If-Match` or `If-None-Match` header does not hold."""

    status = HTTPStatus.PRECONDITION_FAILED


class TooLargeError(ServiceError):
    """The request's body, or the snapshot that it would lead to, is over a limit."""

    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE


class UnsupportedError(ServiceError):
    """The request's body has a `Content-Encoding` that the service cannot read."""

    status = HTTPStatus.UNSUPPORTED_MEDIA_TYPE


class TooManyError(ServiceError):
    """A limit on networks, jobs or open requests is reached."""

    status = HTTPStatus.TOO_MANY_REQUESTS


class UnavailableError(ServiceError):
    """The store cannot serve the request at present."""

    status = HTTPStatus.SERVICE_UNAVAILABLE


class NewerFormatError(UnavailableError):
    """The stored data is of a format that this release does not know."""
