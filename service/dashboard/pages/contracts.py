"""The front page: every contract at a glance."""

import datetime as dt
import math
from typing import Annotated

from fastapi import Query, Request, Response

from service.access.callers import Caller
from service.dashboard.pages.contract_editor import blank_form
from service.dashboard.rendering import page_router, render
from service.dashboard.sessions import Viewer
from service.dashboard.tomorrow import tomorrow_of
from service.runtime import Runtime
from service.status.attention import rank
from service.status.progress import Overview, overviews
from service.web.parameters import CurrentRuntime

router = page_router()
_PER_PAGE = 25


@router.get("/")
def contracts_page(
    runtime: CurrentRuntime, caller: Viewer, request: Request, page: Annotated[int, Query(ge=1)] = 1
) -> Response:
    found = sorted(overviews(runtime, caller), key=_urgency)
    if not found:
        return _first_contract(runtime, caller, request)
    pages = math.ceil(len(found) / _PER_PAGE)
    page = min(page, pages)
    rows = [
        (each, tomorrow_of(runtime, caller, each.status.contract_id, each.timeline))
        for each in found[(page - 1) * _PER_PAGE : page * _PER_PAGE]
    ]
    return render(request, "contracts.html", rows=rows, page=page, pages=pages)


def _first_contract(runtime: Runtime, caller: Caller, request: Request) -> Response:
    form = blank_form(runtime, caller) if caller.has_role("admin") else None
    return render(request, "contract_editor.html", form=form, contract=None, first=True)


def _urgency(overview: Overview) -> tuple[object, ...]:
    """Running contracts come first, and of those the ones that need someone."""
    timeline, tomorrow = overview.timeline, overview.today + dt.timedelta(1)
    running = timeline.first_ledger_day <= tomorrow and overview.today <= timeline.end
    planned = overview.next_unplanned is None or overview.next_unplanned > tomorrow
    worst = overview.status.attention[:1]
    return (
        not running,
        not worst,
        list(map(rank, worst)),
        planned,
        overview.status.state != "behind",
    )
