"""Why a well-formed request is turned down. A malformed one raises the library's `InputError`."""

from typing import ClassVar

from h2sched.base.errors import InputError


class Refusal(InputError):
    """An error that carries its HTTP status. The message gives the cause and the cure."""

    status: ClassVar[int]
    headers: ClassVar[dict[str, str]] = {}


class Unauthenticated(Refusal):
    status = 401
    headers: ClassVar[dict[str, str]] = {"WWW-Authenticate": "Bearer"}


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class Outdated(Refusal):
    status = 412


class QueueFull(Refusal):
    status = 429
    headers: ClassVar[dict[str, str]] = {"Retry-After": "30"}


class Busy(QueueFull):
    headers: ClassVar[dict[str, str]] = {"Retry-After": "5"}


class Unavailable(Refusal):
    status = 503
    headers: ClassVar[dict[str, str]] = {"Retry-After": "5"}
