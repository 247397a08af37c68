from typing import Literal

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from h2sched.base.quantities import Record
from service.access.gates import Viewer
from service.database.schema import check_schema
from service.monitoring.progress import ProgressCollector
from service.web.descriptions import api_router, guarded, problems
from service.web.parameters import CurrentRuntime

router = api_router("operations")
_SAMPLE = 'h2sched_contract_remaining_kg{contract_id="plant-a"} 39000.0\n'


class Health(Record):
    status: Literal["ok"]


@router.get("/healthz")
async def check_health() -> Health:
    """Whether the process answers. It needs no key and does not touch the database."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503))
def check_readiness(runtime: CurrentRuntime) -> Health:
    """Whether the database answers and has this release's schema. It needs no key."""
    check_schema(runtime.database)
    return Health(status="ok")


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses={200: {"content": {"text/plain": {"example": _SAMPLE}}}, **guarded()},
)
def get_metrics(runtime: CurrentRuntime, caller: Viewer) -> Response:
    """Latency, solves and each contract's progress, for Prometheus."""
    content = generate_latest(ProgressCollector(runtime, caller))
    return Response(content, media_type=CONTENT_TYPE_PLAIN_0_0_4)
