from typing import Annotated

from fastapi import Query, Response

from h2sched.base.dates import Date
from service.access.gates import Viewer
from service.status import progress
from service.status.progress import Status
from service.web.answers import json_answer
from service.web.descriptions import api_router, guarded
from service.web.parameters import ContractQuery, CurrentRuntime

router = api_router("ledger")


class StatusQuery(ContractQuery):
    date: Date | None = None
    """Left out, today, or the last of the booked days that follow it without a gap. Never later
    than the contract's end."""


AsOf = Annotated[StatusQuery, Query()]


@router.get("/status", response_model=Status, responses=guarded(404))
def get_status(runtime: CurrentRuntime, caller: Viewer, query: AsOf) -> Response:
    """Progress in the delivery period that holds the date, and the outlook for the rest of it."""
    return json_answer(progress.get_status(runtime, caller, query.contract_id, query.date))


@router.get("/status/periods", response_model=list[Status], responses=guarded(404))
def list_periods(runtime: CurrentRuntime, caller: Viewer, query: AsOf) -> Response:
    """The status of each of the contract's periods, past and future."""
    return json_answer(progress.list_periods(runtime, caller, query.contract_id, query.date))
