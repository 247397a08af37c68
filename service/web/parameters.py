"""The path and query parameters that several routes take."""

import re
from typing import Annotated, Any

from fastapi import Depends, Path, Query, Request
from pydantic import BeforeValidator

from h2sched.contract import Date
from h2sched.errors import InputError
from h2sched.quantities import Record
from service.identifiers import IDENTIFIER
from service.runtime import Runtime


async def runtime_of(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


def _written_out(value: Any) -> Any:
    """Pydantic would read 20270301 as seconds since 1970."""
    if isinstance(value, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        raise InputError("must be a date written as YYYY-MM-DD")
    return value


CurrentRuntime = Annotated[Runtime, Depends(runtime_of)]
UrlDate = Annotated[Date, BeforeValidator(_written_out)]
DatePath = Annotated[UrlDate, Path(description="The market day.", examples=["2027-03-01"])]
ContractPath = Annotated[str, Path(pattern=IDENTIFIER, examples=["plant-a"])]
ContractId = Annotated[str, Query(pattern=IDENTIFIER, examples=["plant-a"])]


class ContractQuery(Record):
    """Like every query it refuses unknown names: a misspelt one must not change the meaning."""

    contract_id: ContractId | None = None
    """May be left out where there is one contract, or only one that covers the date."""
