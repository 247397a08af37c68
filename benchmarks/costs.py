"""What a kilogram costs on real data, where hydrogen has no market: the tables of docs/costs.md.

Run with `python -m benchmarks.costs`. It needs the real market data that the tests use.
"""

import multiprocessing
import sys
from statistics import fmean

import pandas as pd

from benchmarks.verdicts import report
from h2sched import BacktestOptions, Forecasts, backtest
from h2sched.backtesting.results import excess_cost, mean_cost_per_kg
from tests.made_up_years import rows_of
from tests.real_data import real_history, shared_file
from trainer import TrainOptions, train

NO_MARKET = {"market_limit_kg_per_day": 0}
VOLUMES_KG = {"dk1": (3259, 54_753), "de": (3158, 53_053), "be": (2786, 46_802)}
"""Half of a month's mean maximum production, and 70 % of a year's."""
FIRM_FLOW = {
    "plant": NO_MARKET | {"import_limit_mw": 1, "import_tariff_per_mwh": 15, "storage_kg": 720},
    "min_flow_kg_per_h": 10,
    "max_flow_kg_per_h": 10,
}
PRICED = {"may_fall_short": True, "shortfall_penalty_per_kg": 60, "guard": False}
UNSEEN = {"start": "2023-01-01", "end": "2024-12-31", "period": "year"}


def trained(name, terms, years=range(2018, 2023)):
    """A function that backtests those terms, with changes, under a model trained for them."""
    history = real_history(name)
    terms = terms | {"timezone": history.timezone}
    model = train(history, TrainOptions(**terms, years=years, fuzzy="published", scores=False))

    def run(controller="reservation", forecasts=None, **changes):
        options = BacktestOptions(**terms | changes, controllers=[controller])
        found = backtest(history, options, model, forecasts=forecasts)
        return list(zip(rows_of(found, controller), rows_of(found, "benchmark"), strict=True))

    return run


def market_cases(market):
    name, (monthly_kg, yearly_kg) = f"{market}_wind_solar", VOLUMES_KG[market]
    monthly = trained(name, {"plant": NO_MARKET, "period": "month", "volume_kg": monthly_kg})
    yearly, firm = (
        trained(name, {"plant": NO_MARKET, "volume_kg": yearly_kg}),
        trained(name, FIRM_FLOW),
    )
    return {
        "monthly, steady": monthly("steady"),
        "monthly": monthly(),
        "monthly, later days": monthly(later_days=3),
        "monthly, priced": monthly(**PRICED),
        "monthly, priced, later days": monthly(**PRICED, later_days=3),
        "yearly, steady": yearly("steady"),
        "yearly": yearly(),
        "yearly, later days": yearly(later_days=3),
        "firm flow": firm(**UNSEEN),
        "firm flow, later days": firm(**UNSEEN, later_days=3),
    }


def percent(pairs, years=range(3000)):
    chosen = [pair for pair in pairs if pair[0].start.year in years]
    return 100 * excess_cost(*zip(*chosen, strict=True)) if chosen else float("nan")


def total(pairs, name):
    return sum(getattr(row, name) for row, _ in pairs)


def needlessly_short(pairs):
    return sum(row.shortfall_kg > 0 and not best.shortfall_kg for row, best in pairs)


def market_verdicts(markets):
    print("| case | dk1 | de | be | mean | to 2022 | 2023-2024 | needlessly short |")
    means, short = {}, {}
    for case in markets[0]:
        each = [percent(market[case]) for market in markets]
        parts = [
            fmean(percent(m[case], years) for m in markets) for years in (range(2023), (2023, 2024))
        ]
        means[case], short[case] = fmean(each), sum(needlessly_short(m[case]) for m in markets)
        figures = " | ".join(f"{figure:.1f}" for figure in (*each, means[case], *parts))
        print(f"| {case} | {figures} | {short[case]} |")
    most = {
        "monthly": 32,
        "monthly, priced": 22,
        "monthly, priced, later days": means["monthly, priced"] * 2 / 3,
        "yearly": 16.5,
        "firm flow": 7.5,
        "firm flow, later days": 3,
    }
    for case, limit in most.items():
        met = "priced" in case or not short[case] + sum(
            total(m[case], "missed_kg") for m in markets
        )
        yield report(f"{case}: {means[case]:.2f} % ({limit:.1f})", means[case] <= limit and met)


def tank_verdict():
    daily = {"min_daily_kg": 163.6, "max_daily_kg": 163.6, "volume_kg": 365 * 163.6}
    run = trained("dk1_flat", {"plant": NO_MARKET, "volume_kg": daily["volume_kg"]})
    pairs = run(plant=NO_MARKET | {"storage_kg": 7 * 163.6}, start="2023-01-01", **daily)
    (row, best), missed = pairs[0], 100 * total(pairs, "missed_kg") / daily["volume_kg"]
    line = f"seven-day tank: {missed:.2f} % missed (0.2) at {row.cost_per_kg:.3f} per kg (3.42)"
    return report(
        f"{line}; foresight {best.cost_per_kg:.3f}", missed <= 0.2 and row.cost_per_kg <= 3.42
    )


def finland_verdicts():
    frame = pd.read_csv(shared_file("data/fi_later_days.csv.gz"), parse_dates=["issued", "time"])
    forecasts = Forecasts.from_frame(frame, real_history("fi_wind").timezone)
    run = trained("fi_wind", {"plant": NO_MARKET, "period": "month", "volume_kg": 3500}, [2025])
    for label, terms in (("guard", {}), ("priced", PRICED)):
        runs = run(**terms), run(**terms, later_days=6, forecasts=forecasts)
        costs = [mean_cost_per_kg([row for row, _ in each], with_penalty=True) for each in runs]
        short_kg = [total(each, "shortfall_kg") for each in runs]
        yield report(
            f"Finland, {label}: {costs[0]:.3f} per kg and {short_kg[0]:,.0f} kg short without "
            f"forecasts, {costs[1]:.3f} and {short_kg[1]:,.0f} kg with them",
            costs[1] < costs[0] and short_kg[1] <= short_kg[0],
        )


def main():
    with multiprocessing.get_context("spawn").Pool() as pool:
        markets = pool.map(market_cases, VOLUMES_KG)
    sys.exit(not all([*market_verdicts(markets), tank_verdict(), *finland_verdicts()]))


if __name__ == "__main__":
    main()
