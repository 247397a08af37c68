"""Plants that the programme plans, on real data: the second table of docs/costs.md, and its time.

Run with `python -m benchmarks.programme`. It needs the real market data that the tests use.
"""

import datetime as dt
import json
import multiprocessing
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.costs import NO_MARKET, VOLUMES_KG, percent, total, trained
from benchmarks.verdicts import measured_command, report
from h2sched import BacktestOptions, Contract, PlantState, backtest, bundled_model, plan_day
from tests.dispatch.cases import ALKALINE, CONCAVE_CURVE
from tests.real_data import real_history, shared_file

GRID = NO_MARKET | {"import_limit_mw": 1, "import_tariff_per_mwh": 15}
ELSEWHERE = GRID | {"generation_on_site": False}
FULL = {"stacks": 4, "efficiency_curve": CONCAVE_CURVE, "battery_mwh": 1, "battery_mw": 0.5}


def monthly(plant, volume_kg, least, most, matching=None):
    rules = matching and {"grid_g_co2e_per_mj": 27.1, "matching": matching}
    band = {"min_flow_kg_per_h": least, "max_flow_kg_per_h": most}
    return {
        "plant": plant,
        "period": "month",
        "volume_kg": volume_kg,
        "certification": rules,
        **band,
    }


CERTIFIED = monthly(ELSEWHERE | {"wind_mw": 3, "storage_kg": 200}, 6000, 4, 15, "month")
PLANTS = {
    "certified": (CERTIFIED, 8),
    "hourly": (
        monthly(ELSEWHERE | {"solar_mw": 1.5, "storage_kg": 720}, 5500, 3, 14, "hour"),
        12.5,
    ),
    "solar": (monthly(GRID | {"wind_mw": 0, "solar_mw": 3, "storage_kg": 720}, 6500, 5, 14), 5.8),
}
"""Each with the most excess cost that it may have, in percent; with `FULL`, three points more."""


def runs_of(name, market):
    terms = PLANTS[name][0]
    run = trained(f"{market}_wind_solar", terms)
    return run(start="2023-01-01"), run(start="2023-01-01", plant=terms["plant"] | FULL)


def cost_verdicts(name, label, markets, limit):
    terms, each = PLANTS[name][0], [percent(pairs) for pairs in markets]
    pairs = [pair for market in markets for pair in market]
    bests = [(best, row) for row, best in pairs]
    flow_kg = terms["min_flow_kg_per_h"] * 24 * 731 * len(markets)
    missed = 100 * (total(pairs, "missed_kg") - total(bests, "missed_kg")) / flow_kg
    short_kg = total(pairs, "shortfall_kg") - total(bests, "shortfall_kg")
    short = 100 * short_kg / total(pairs, "volume_kg")
    certified = min(row.certified_fraction or 1 for row, _ in pairs)
    figures = " | ".join(f"{figure:.1f}" for figure in (*each, fmean(each)))
    return report(
        f"| {name}{label} | {figures} | {missed:.2f} | {short:.2f} | at most {limit} %; least "
        f"certified share of a month {certified:.6f}",
        fmean(each) <= limit and missed < 0.2 and short <= 0.3 and certified > 1 - 1e-6,
    )


def against_flat():
    """With real errors in the wind's forecast. Flat makes the same hydrogen at an even load."""
    history = real_history("dk1_price_forecast")
    options = BacktestOptions(timezone=history.timezone, controllers=["reservation"], **CERTIFIED)
    rows, ratios = backtest(history, options).results[1::2], []
    for first in range(0, len(rows), 3):
        months, ours, flat = rows[first : first + 3], 0.0, 0.0
        for row in months:
            price = history.between(row.start, row.end).actual.unpadded().electricity_price
            ours += row.cost_per_kg * row.delivered_kg
            flat += (price.mean() + 15) * 0.0576 * row.delivered_kg
        ratios.append(ours / flat)
    certified = min(row.certified_fraction for row in rows)
    return report(
        f"with forecast error, {len(ratios)} quarters cost {min(ratios):.0%} to {max(ratios):.0%} "
        f"of running flat (under 100); the worst month is {certified:.2%} certified (none fails)",
        max(ratios) < 1 and certified > 0,
    )


def stacks_over_midnight(points):
    """A plant that only sells, so that what it makes is all a matter of when to run."""
    history = real_history("dk1_flat").between(dt.date(2018, 1, 1), dt.date(2019, 12, 31))
    days = replace(history.forecast, hydrogen_price=2.1 * (history.forecast.hours > 0))
    loads, (corners, yields) = np.linspace(0.15, 1, points), np.transpose(CONCAVE_CURVE)
    curve = np.column_stack([loads, np.interp(loads, corners, yields)]).tolist()
    options = BacktestOptions(
        timezone=history.timezone,
        start="2019-01-01",
        plant=ALKALINE | {"efficiency_curve": curve},
        volumes_kg=[0],
        later_days=3,
        controllers=["reservation"],
    )
    best, ours = backtest(replace(history, forecast=days), options).results
    off = ours.hydrogen_revenue / best.hydrogen_revenue - 1
    line = f"a curve of {points} points: {off:+.2%} of the benchmark's hydrogen (within 1)"
    return report(line, abs(off) <= 0.01)


def december():
    """A plant of 20 MW, planned day by day with the bundled model."""
    history = real_history("dk1_wind_solar")
    sizes = {"wind_mw": 60, "electrolyser_mw": 20, "import_limit_mw": 20, "storage_kg": 4000}
    terms = monthly(ELSEWHERE | sizes, 120_000, 80, 300, "month") | {"controller": "reservation"}

    def cost(**changes):
        span = {"start": "2024-12-01", "end": "2024-12-31", "timezone": history.timezone}
        contract, known = Contract(**span, **terms | changes), {"state": PlantState()}
        delivered_kg = paid = 0.0
        for date in (contract.start + dt.timedelta(n) for n in range(31)):
            past, day = history.forecast[: (date - history.start).days], history.day(date)
            plan = plan_day(contract, bundled_model(), day, delivered_kg, past=past, **known)
            known = {"state": plan.dispatch.end_state, "month": plan.month}
            delivered_kg += plan.target.hpa_kg
            paid += plan.dispatch.import_mwh @ (day.conditions.electricity_price + 15)
        return paid

    certified, plain = cost(), cost(certification=None)
    line = f"December 2024: {certified:,.0f} EUR for power, and {plain:,.0f} without certification"
    return report(f"{line} (within 5 %)", certified <= 1.05 * plain)


def years_time():
    def backtested(terms):
        with tempfile.TemporaryDirectory() as folder:
            span = {"start": "2024-01-01", "end": "2024-12-31", "timezone": "Europe/Copenhagen"}
            Path(folder, "contract.json").write_text(json.dumps(span | terms))
            return measured_command(
                *("backtest", shared_file("data/dk1_wind_solar.csv.gz")),
                *("--contract", f"{folder}/contract.json", "--controllers", "reservation"),
                *("--timezone", span["timezone"], "--start", span["start"]),
            )

    plain_s, _, _ = backtested({"plant": NO_MARKET, "period": "month", "volume_kg": 3259})
    seconds, mb, _ = backtested(CERTIFIED)
    return report(
        f"a year of the certified plant: {seconds:.1f} s (under 20), {seconds / plain_s:.1f} times "
        f"a plant on the merit order, and {mb:.0f} MB (1,000)",
        seconds < 20 and mb < 1000,
    )


def main():
    met = [years_time()]
    with multiprocessing.get_context("spawn").Pool() as pool:
        others = [pool.apply_async(each) for each in (against_flat, december)]
        others += [pool.apply_async(stacks_over_midnight, [points]) for points in (2, 11)]
        for name, (_, limit) in PLANTS.items():
            plain, full = zip(
                *pool.starmap(runs_of, [(name, m) for m in VOLUMES_KG], 1), strict=True
            )
            met += [
                cost_verdicts(name, "", plain, limit),
                cost_verdicts(name, ", full", full, limit + 3),
            ]
        met += [each.get() for each in others]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
