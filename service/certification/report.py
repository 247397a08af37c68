"""A month's account, for an auditor."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from h2sched.base.errors import InputError
from h2sched.base.messages import mention
from h2sched.base.quantities import GRAM_KG
from h2sched.certification import accounting
from h2sched.certification.balance import MonthBalance, month_of
from h2sched.market.day import midnight_utc, time_zone
from h2sched.model import Model
from h2sched.planning.outlook.month import MonthState, month_state
from h2sched.planning.pace.site import Site
from service.certification.documents import CertificationReport
from service.certification.months import BookedMonth, last_day_of, read_month
from service.contracts.lookup import Account
from service.refusals import NotFound

TOTALS = (
    "generated_mwh",
    "drawn_mwh",
    "renewable_mwh",
    "unmatched_mwh",
    "hydrogen_kg",
    "certified_kg",
    "kg_co2e",
)
CSV_COLUMNS = ("start", *TOTALS, "auxiliary_mwh", "electricity_price", "matched_within", "source")


@dataclass(frozen=True, eq=False)
class Audit:
    report: CertificationReport
    booked: BookedMonth
    by_hour: accounting.Account
    timezone: str

    def rows(self) -> list[tuple[object, ...]]:
        """Under `CSV_COLUMNS`, one for each hour of the days that count."""
        booked, hours, zone = self.booked, self.booked.hours, time_zone(self.timezone)
        dates = [booked.first + dt.timedelta(day) for day in hours.day.tolist()]
        starts = (
            (midnight_utc(date, self.timezone) + dt.timedelta(hours=hour))
            .astimezone(zone)
            .isoformat()
            for date, hour in zip(dates, np.nonzero(hours.exists)[1].tolist(), strict=True)
        )
        prices = booked.prices.electricity_price[hours.exists].tolist()
        columns = [
            starts,
            *(getattr(self.by_hour, name).round(9).tolist() for name in (*TOTALS, "auxiliary_mwh")),
            (round(price, 9) if np.isfinite(price) else None for price in prices),
            np.where(hours.strict, "hour", "month").tolist(),
            ("metered" if booked.metered[date] else "planned" for date in dates),
        ]
        return list(zip(*columns, strict=True))


def audit(
    connection: Connection,
    account: Account,
    model: Model,
    date: dt.date,
    today: dt.date,
    site: Site,
) -> Audit:
    """Of the month that holds `date`, under the terms of its last day in the contract."""
    first, last = (
        max(date.replace(day=1), account.start),
        min(last_day_of(date), account.contract.end),
    )
    if first > last:
        raise InputError(
            f"is outside the contract, {account.start} to {account.contract.end}", "month"
        )
    account = account.on(last)
    contract, rules = account.contract, account.contract.certification
    if rules is None:
        raise NotFound(f"{account.id} has no " + mention("certification") + f" in {month_of(date)}")
    booked = read_month(connection, account, rules, date)
    found, hours, balance = (
        accounting.account(rules, booked.hours, booked.usage),
        booked.hours,
        booked.balance(last),
    )
    totals = {name: float(getattr(found, name).sum()) for name in TOTALS}
    made_kg = totals["hydrogen_kg"] if totals["hydrogen_kg"] >= GRAM_KG else None
    period = accounting.averaging_periods(hours)
    margins = np.bincount(period, found.allowed_kg_co2e - found.kg_co2e)[
        np.bincount(period, found.hydrogen_kg) > 0
    ]
    reached = max(booked.metered, default=first - dt.timedelta(1))
    following = max(reached + dt.timedelta(1), today)
    open_days = following, max((last - following).days + 1, 0)
    state = month_state(contract, model, site, balance, found, hours, open_days)
    hourly = rules.is_hourly(first, (last - first).days + 1)
    since = max(first, account.timeline[0].contract.first_ledger_day)
    report = CertificationReport(
        contract_id=account.id,
        month=balance.month,
        state=state,
        passes=not found.failed_kg.any(),
        certified_fraction=made_kg and min(totals["certified_kg"] / made_kg, 1.0),
        kg_co2e_per_kg=made_kg and totals["kg_co2e"] / made_kg,
        margin_kg_co2e=margins.min() if len(margins) else 0.0,
        balance_mwh=balance.balance_mwh,
        matching="hour" if hourly.all() else "both" if hourly.any() else "month",
        limit_kg_co2e_per_kg=rules.limit_kg_co2e_per_kg,
        failed_hours=np.count_nonzero(found.failed_kg),
        unmetered_dates=[day for day, metered in booked.metered.items() if not metered],
        missing_dates=[
            day
            for n in range((reached - since).days + 1)
            if (day := since + dt.timedelta(n)) not in booked.metered
        ],
        warnings=_warnings(state, balance, float(found.failed_kg.sum())),
        **totals,
    )
    return Audit(report, booked, found, contract.timezone)


def _warnings(state: MonthState, balance: MonthBalance, failed_kg: float) -> list[str]:
    debt = f"{balance.month} has drawn {-balance.balance_mwh:,.1f} MWh more than it has generated"
    texts = {
        "borrowing": f"{debt}, and is over the emission limit so far. "
        "Its remaining days are trusted to make that up.",
        "at_risk": f"{debt}, which its remaining days are not trusted to make up. "
        "Its hydrogen loses its certification if the month ends more than "
        f"{balance.tolerated_mwh:,.1f} MWh short.",
        "failed": f"{failed_kg:,.1f} kg of the hydrogen of {balance.month} is over the emission "
        "limit, and is not certified.",
    }
    return [texts[state]] if state in texts else []
