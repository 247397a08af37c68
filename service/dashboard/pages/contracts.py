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
        (each, tomorrow_of(runtime, caller, each.status.contract_id, each.contract))
        for each in found[(page - 1) * _PER_PAGE : page * _PER_PAGE]
    ]
    return render(request, "contracts.html", rows=rows, page=page, pages=pages)


def _first_contract(runtime: Runtime, caller: Caller, request: Request) -> Response:
    form = blank_form(runtime, caller) if caller.has_role("admin") else None
    return render(request, "contract_editor.html", form=form, contract=None, first=True)


def _urgency(overview: Overview) -> tuple[bool, ...]:
    """Running contracts come first, and of those the ones that need someone."""
    contract, tomorrow = overview.contract, overview.today + dt.timedelta(1)
    running = contract.first_ledger_day <= tomorrow and overview.today <= contract.end
    planned = overview.next_unplanned is None or overview.next_unplanned > tomorrow
    status, before = overview.status, overview.status.previous_period
    failing = status.state in ("missed", "at_risk") or (before and before.state == "missed")
    flawed = status.state == "behind" or status.days_below_minimum or status.missed_kg
    return not running, not failing, planned, not flawed
