"""Whether a contract has its plan for tomorrow."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass

from h2sched.contract import Contract
from service.access.callers import Caller
from service.refusals import NotFound
from service.runtime import Runtime
from service.schedule.documents import Plan
from service.schedule.revisions import get_plan
from service.status.progress import today_in


@dataclass(frozen=True)
class Tomorrow:
    date: dt.date
    due: bool
    """Whether the day can be booked at all."""
    plan: Plan | None


def tomorrow_of(runtime: Runtime, caller: Caller, contract_id: str, contract: Contract) -> Tomorrow:
    date = today_in(runtime, contract) + dt.timedelta(1)
    due = contract.first_ledger_day <= date <= contract.end
    with suppress(NotFound):
        return Tomorrow(date, due, get_plan(runtime, caller, contract_id, date) if due else None)
    return Tomorrow(date, due, None)
