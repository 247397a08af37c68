"""The path and query parameters that several routes take."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from h2sched.base.dates import Date
from h2sched.base.quantities import Record
from service.identifiers import IDENTIFIER
from service.runtime import Runtime


async def runtime_of(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


CurrentRuntime = Annotated[Runtime, Depends(runtime_of)]
DatePath = Annotated[Date, Path(description="The market day.", examples=["2027-03-01"])]
ContractPath = Annotated[str, Path(pattern=IDENTIFIER, examples=["plant-a"])]
ContractId = Annotated[str, Query(pattern=IDENTIFIER, examples=["plant-a"])]


class ContractQuery(Record):
    """Like every query it refuses unknown names: a misspelt one must not change the meaning."""

    contract_id: ContractId | None = None
    """May be left out where there is one contract, or only one that covers the date."""
