from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from h2sched.contract import Date
from service.access.gates import Operator, Viewer
from service.ledger import deliveries
from service.ledger.documents import DayRecord, Delivery, MeterReading
from service.web.answers import csv_answer, json_answer, wants_csv
from service.web.bodies import JsonBody, parse
from service.web.descriptions import also_csv, guarded, takes_json
from service.web.parameters import ContractQuery, CurrentRuntime, DatePath

router = APIRouter(tags=["ledger"])
Which = Annotated[ContractQuery, Query()]
_CSV = f"{','.join(Delivery.model_fields)}\nplant-a,2027-03-01,210.5,metered,212.4,210.5,1\n"


class LedgerQuery(ContractQuery):
    start: Date | None = None
    end: Date | None = None
    """The last day, inclusive."""


@router.put(
    "/deliveries/{date}",
    response_model=DayRecord,
    responses=guarded(404, 409, 413),
    openapi_extra=takes_json(MeterReading),
)
def meter_day(
    runtime: CurrentRuntime, caller: Operator, date: DatePath, query: Which, body: JsonBody
) -> Response:
    """Book the metered mass, which counts instead of the plan. An old value stays on record."""
    reading = parse(MeterReading, body)
    return json_answer(deliveries.meter(runtime, caller, query.contract_id, date, reading))


@router.get("/deliveries/{date}", response_model=DayRecord, responses=guarded(404))
def get_day(runtime: CurrentRuntime, caller: Viewer, date: DatePath, query: Which) -> Response:
    """Every plan and reading that the day has had, and who made or voided each."""
    return json_answer(deliveries.get_day(runtime, caller, query.contract_id, date))


@router.delete("/deliveries/{date}", status_code=204, responses=guarded(404))
def void_reading(runtime: CurrentRuntime, caller: Operator, date: DatePath, query: Which) -> None:
    """Void the meter reading, and keep it on record. The day counts by its plan again."""
    deliveries.void_reading(runtime, caller, query.contract_id, date)


@router.get("/deliveries", response_model=list[Delivery], responses=also_csv(_CSV) | guarded(404))
def list_deliveries(
    runtime: CurrentRuntime,
    caller: Viewer,
    request: Request,
    query: Annotated[LedgerQuery, Query()],
) -> Response:
    """The ledger: each day that counts, in order. CSV with `Accept: text/csv`."""
    days = deliveries.list_deliveries(runtime, caller, query.contract_id, query.start, query.end)
    if wants_csv(request):
        rows = (dict(day).values() for day in days)
        return csv_answer("deliveries", list(Delivery.model_fields), rows)
    return json_answer(days)
