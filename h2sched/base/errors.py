"""Errors that are the user's to fix, worded so that they can."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from h2sched.base.messages import Message


class InputError(ValueError):
    """Input that cannot be used. The message gives the cause and the cure.

    The command line prints it without a traceback; the service answers 422. Build the message
    with `mention` where it names another field, and with `route_advice` where it names a route.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message, field)
        self.message = Message(message)
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else str(self.message)


def field_errors(error: ValidationError) -> list[InputError]:
    """Pydantic's findings as our own, each under a path such as `plant.efficiency_curve[2]`."""
    return [field_error(detail) for detail in error.errors()]


def field_error(detail: Mapping[str, Any]) -> InputError:
    cause = detail.get("ctx", {}).get("error")
    location, message = list(detail["loc"]), detail["msg"]
    if isinstance(cause, InputError):
        message = cause.message
        location += [cause.field] if cause.field else []
    elif detail["type"] == "extra_forbidden":
        message = "unknown field; check its spelling or leave it out"
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return InputError(message, path.removeprefix(".") or None)
