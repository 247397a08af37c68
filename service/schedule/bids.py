"""A day's bid curves, from the ledger as it stands. Nothing is booked."""

import datetime as dt

from h2sched.base.errors import InputError
from h2sched.bidding.bids import bid_curves
from h2sched.bidding.curves import BidLimits
from service.access.callers import Caller
from service.runtime import Runtime
from service.schedule.documents import Bids, PlanOptions
from service.schedule.planner import rehearsed
from service.schedule.tasks import DayIn

CSV_COLUMNS = ("start", "price", "volume_mw")
_TOO_LATE = "belongs to the plan after the auction; leave it out of a bid"


def bid(
    runtime: Runtime,
    caller: Caller,
    options: PlanOptions,
    limits: BidLimits,
    date: dt.date,
    day_in: DayIn,
) -> Bids:
    if options.replan_from:
        raise InputError(_TOO_LATE, "replan_from")
    with rehearsed(runtime, caller, options, date, day_in) as (task, plan):
        account, day, notes = task.account, task.forecast.day, task.situation.warnings
        if day.conditions.position_mw is not None:
            raise InputError(_TOO_LATE, "position_mw")
        assert plan.decision
        bids = bid_curves(plan.decision, limits).points()
    curves = [
        {"start": start.isoformat(), "points": [{"price": p, "volume_mw": mw} for p, mw in points]}
        for start, points in zip(day.starts(), bids, strict=True)
    ]
    prices = day.conditions.electricity_price
    if prices.min() < limits.min_price or prices.max() > limits.max_price:
        notes.append(
            "The forecast lies outside min_price to max_price; give the auction's limits in the "
            "contract's currency."
        )
    return Bids.model_validate(
        {
            "contract_id": account.id,
            "date": date,
            "currency": account.contract.currency,
            "worth_per_kg": plan.decision.worth_per_kg(),
            "expected_hpa_kg": plan.target.hpa_kg,
            "curves": curves,
            "warnings": [*plan.warnings, *notes],
        }
    )


def csv_rows(bids: Bids) -> list[tuple[str, float, float]]:
    return [(curve.start, p.price, p.volume_mw) for curve in bids.curves for p in curve.points]
