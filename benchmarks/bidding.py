"""What bid curves win back on real price forecasts, and their speed: the table of docs/bidding.md.

Run with `python -m benchmarks.bidding`. It needs the real market data that the tests use.
"""

import datetime as dt
import multiprocessing
import sys
from statistics import median

from benchmarks.costs import FIRM_FLOW, NO_MARKET, percent, total, trained
from benchmarks.dispatch import in_quarter_hours
from benchmarks.verdicts import report, timed
from h2sched import Contract, MarketDay, bundled_model, plan_day
from h2sched.bidding.bids import bid_curves
from h2sched.bidding.curves import BidLimits
from tests.dispatch.cases import real_year
from tests.dispatch.grid_case import GRID_PLANT

MONTHLY_KG = {"dk1": 3259, "be": 2786}
SPAN = {"start": "2021-01-01", "end": "2023-05-31", "period": "month"}


def verdicts(market, firm):
    monthly = {"plant": NO_MARKET, "period": "month", "volume_kg": MONTHLY_KG[market]}
    run = trained(f"{market}_price_forecast", FIRM_FLOW if firm else monthly, range(2018, 2021))
    span = SPAN | {"end": "2021-12-31", "period": "year"} if firm else SPAN
    fixed, curve = (run(**span, bidding=how) for how in ("fixed", "curve"))
    lost = [sum(row.lost_to.price_forecast for row, _ in pairs) for pairs in (fixed, curve)]
    won = 1 - lost[1] / lost[0]
    line = (
        f"{market}, {'firm flow' if firm else 'monthly'}: excess cost {percent(fixed):.1f} % fixed "
        f"and {percent(curve):.1f} % with curves, which win back {won:.0%} of {lost[0]:,.0f} "
        f"({'above 0' if firm else '70%'}); {total(fixed, 'delivered_kg'):,.0f} and "
        f"{total(curve, 'delivered_kg'):,.0f} kg, {total(curve, 'missed_kg'):.0f} kg missed"
    )
    delivers = total(curve, "delivered_kg") >= total(fixed, "delivered_kg") - 0.01
    return line, won > (0 if firm else 0.7) and delivers and not total(curve, "missed_kg")


def speed(label, terms):
    zone, days = "Europe/Copenhagen", in_quarter_hours(real_year("dk1_trailing", 2023))
    contract = Contract(start="2023-01-01", end="2023-12-31", timezone=zone, **terms)
    plans, curves = [], []
    for number in range(31):
        day = MarketDay(dt.date(2023, 1, 1 + number), zone, days[number].unpadded())
        delivered_kg = contract.volume_kg * number / 365
        seconds, plan = timed(plan_day, contract, bundled_model(), day, delivered_kg)
        plans.append(seconds)
        curves.append(
            seconds + timed(lambda of=plan: bid_curves(of.decision, BidLimits()).points())[0]
        )
    ratio, worst = median(curves) / median(plans), max(curves[1:])
    line = f"96 curves, {label}: {1e3 * median(curves):.1f} ms, {ratio:.1f} times one plan (3)"
    return report(f"{line}, at worst {worst:.2f} s (2)", ratio <= 3 and worst < 2)


def main():
    met = [
        speed("merit order", {"volume_kg": 48_000}),
        speed("solver", {"volume_kg": 180_000, "plant": GRID_PLANT}),
    ]
    with multiprocessing.get_context("spawn").Pool() as pool:
        found = pool.starmap(verdicts, [(m, firm) for firm in (False, True) for m in MONTHLY_KG])
    sys.exit(not all([*met, *(report(*each) for each in found)]))


if __name__ == "__main__":
    main()
