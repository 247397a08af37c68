"""What a contract's page shows of a calendar month under certification."""

import datetime as dt
from typing import Any

import numpy as np

from h2sched.reports.blocks import Chart
from service.access.callers import Caller
from service.contracts.store import StoredContract
from service.runtime import Runtime
from service.status.progress import Status, get_audit, month_reports

_WORSE = ("", "incomplete", "partly_certified", "not_certified")


def month_view(
    runtime: Runtime,
    caller: Caller,
    contract: StoredContract,
    status: Status,
    month: dt.date | None,
) -> dict[str, Any] | None:
    """Of `month`, or else of the period's month that is nearest to the ledger's day."""
    from h2sched.charts.certification import balance_figure

    first = (month or min(max(status.as_of, status.period_start), status.period_end)).replace(day=1)
    following = (first + dt.timedelta(31)).replace(day=1)
    if not contract.timeline.certification(first):
        return None
    found = get_audit(runtime, caller, contract.id, first)
    dates, day = list(found.booked.metered), found.booked.hours.day
    generated, drawn = (
        np.bincount(day, mwh)[np.unique(day)].tolist()
        for mwh in (found.by_hour.generated_mwh, found.by_hour.drawn_mwh)
    )
    return {
        "first": first,
        "report": found.report,
        "chart": dates and Chart("Generated and drawn", balance_figure(dates, generated, drawn)),
        "before": f"{first - dt.timedelta(1):%Y-%m}" if first > status.period_start else None,
        "after": f"{following:%Y-%m}"
        if following <= min(status.as_of, status.period_end)
        else None,
    }


def uncertified_periods(
    runtime: Runtime, caller: Caller, contract: StoredContract, periods: list[Status]
) -> dict[str, str]:
    """The badge of each period that holds a month which has failed, or cannot pass."""
    found: dict[str, str] = {}
    for report in month_reports(runtime, caller, contract.id):
        badge = {"failed": "partly_certified" if report.certified_kg else "not_certified"}.get(
            report.state, report.state
        )
        for each in periods if report.state in ("failed", "incomplete") else ():
            if f"{each.period_start:%Y-%m}" <= report.month <= f"{each.period_end:%Y-%m}":
                found[each.period] = max(badge, found.get(each.period, ""), key=_WORSE.index)
    return found
