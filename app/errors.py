"""Why the service refuses a request. Bad input is the solver's `InputError`."""

from http import HTTPStatus
from typing import ClassVar


class ServiceError(Exception):
    """A refusal. Its message tells the user the cause and the cure."""

    status: ClassVar[HTTPStatus]


class NotFoundError(ServiceError):
    status = HTTPStatus.NOT_FOUND


class TooSlowError(ServiceError):
    status = HTTPStatus.REQUEST_TIMEOUT


class ConflictError(ServiceError):
    status = HTTPStatus.CONFLICT


class PreconditionError(ServiceError):
    status = HTTPStatus.PRECONDITION_FAILED


class TooLargeError(ServiceError):
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE


class UnsupportedError(ServiceError):
    status = HTTPStatus.UNSUPPORTED_MEDIA_TYPE


class TooManyError(ServiceError):
    status = HTTPStatus.TOO_MANY_REQUESTS


class UnavailableError(ServiceError):
    status = HTTPStatus.SERVICE_UNAVAILABLE


class NewerFormatError(UnavailableError):
    """The stored data is of a format that this release does not know."""
