"""A date as users write it."""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from h2sched.base.errors import InputError


def _plausible(date: dt.date) -> dt.date:
    if not 1900 <= date.year <= 2199:
        raise InputError("must lie between the years 1900 and 2199")
    return date


def _written_out(value: Any) -> Any:
    """Pydantic would read the text 20270301 as seconds since 1970."""
    if not isinstance(value, str):
        return value
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        raise InputError("must be a date written as YYYY-MM-DD")
    try:
        return dt.date.fromisoformat(value)
    except ValueError as error:
        raise InputError(f"{value} is not in the calendar: {error}") from None


Date = Annotated[dt.date, BeforeValidator(_written_out), AfterValidator(_plausible)]
