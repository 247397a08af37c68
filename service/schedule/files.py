"""Plan a day that comes as a table with timestamps."""

import datetime as dt
from functools import cache

from h2sched.errors import InputError
from h2sched.market_day import MarketDay
from h2sched.readers import ReadOptions, read_day
from service.access.callers import Caller
from service.contracts.lookup import find_account, visible_accounts
from service.history.uploads import file_label, reader_notes
from service.runtime import Runtime
from service.schedule.documents import Plan, PlanOptions
from service.schedule.planner import plan_date


def plan_file(
    runtime: Runtime,
    caller: Caller,
    options: PlanOptions,
    content: bytes,
    *,
    name: str | None = None,
    read: ReadOptions | None = None,
) -> Plan:
    """As `plan`, for the one market day that `content` holds."""
    caller.authorise("operator")

    @cache
    def read_in(timezone: str) -> tuple[MarketDay, list[str]]:
        label = file_label(name, "forecast")
        with reader_notes() as notes:
            day = read_day(content, timezone, name=label, options=read, notify=notes.append)
        return day, notes

    def first_date(zones: list[str]) -> dt.date:
        """The date picks the contract and the contract's zone gives the date, so try each zone."""
        try:
            return read_in(zones[0])[0].date
        except InputError:
            if len(zones) == 1:
                raise
        return first_date(zones[1:])

    date = first_date(_possible_zones(runtime, caller, options.contract_id))

    def day_in(timezone: str) -> tuple[MarketDay, list[str]]:
        if read_in(timezone)[0].date != date:
            raise InputError("is required, since the file's date depends on it", "contract_id")
        return read_in(timezone)

    return plan_date(runtime, caller, options, date, day_in)


def _possible_zones(runtime: Runtime, caller: Caller, contract_id: str | None) -> list[str]:
    with runtime.database.reading() as connection:
        accounts = [] if contract_id else visible_accounts(connection, caller)
        accounts = accounts or [find_account(connection, caller, contract_id)]
    return sorted({account.contract.timezone for account in accounts})
