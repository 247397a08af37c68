"""Whether a contract has its plan for tomorrow."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass

from service.access.callers import Caller
from service.contracts.timeline import Timeline
from service.refusals import NotFound
from service.runtime import Runtime, today_in
from service.schedule.documents import Plan
from service.schedule.revisions import get_plan


@dataclass(frozen=True)
class Tomorrow:
    date: dt.date
    due: bool
    """Whether the day can be booked at all."""
    plan: Plan | None


def tomorrow_of(runtime: Runtime, caller: Caller, contract_id: str, timeline: Timeline) -> Tomorrow:
    date = today_in(runtime, timeline.latest) + dt.timedelta(1)
    due = timeline.first_ledger_day <= date <= timeline.end
    with suppress(NotFound):
        return Tomorrow(date, due, get_plan(runtime, caller, contract_id, date) if due else None)
    return Tomorrow(date, due, None)
