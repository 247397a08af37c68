"""The general dispatch engine: its speed beside PyPSA, its memory, and a year's backtest.

Run with `python -m benchmarks.dispatch`. It needs the real market data that the tests use.
"""

import datetime as dt
import gc
import statistics
import sys
from dataclasses import replace

import numpy as np
import psutil

from benchmarks.verdicts import report, timed
from h2sched import BacktestOptions, backtest, bundled_model
from h2sched.dispatch.revenue import revenue
from h2sched.market.history import History
from h2sched.plant import Plant
from tests.dispatch.cases import ALKALINE, AUTO, COLD, EVERY_FIELD, EVERY_TERM, real_year
from tests.dispatch.plain_midnight import dispatch_day, tank_value_per_kg, warm_stack_value
from tests.pypsa_plant import solve_day_in_pypsa

TANK_PLANT = Plant(**ALKALINE, storage_kg=300)
YEAR, ZONE, VOLUME_KG = 2023, "Europe/Copenhagen", 48_000
TARGET_KG = VOLUME_KG / 365


def against_pypsa(year):
    """One day of each month, solved to the same revenue by both."""
    plant, ours, theirs = TANK_PLANT, [], []
    # Imports, and the one build that every later day reuses, are paid here.
    build_s, _ = timed(dispatch_day, plant, year[0].unpadded(), 0, COLD, AUTO)
    solve_day_in_pypsa(Plant(), year[0].unpadded(), 0)
    for number in range(14, len(year), 30):
        day = year[number].unpadded()
        target_kg = min(TARGET_KG, plant.max_production_kg(day).sum() / 2)
        seconds, flows = timed(dispatch_day, plant, day, target_kg, COLD, AUTO)
        ours.append(seconds)
        seconds, expected = timed(
            solve_day_in_pypsa,
            plant,
            day,
            target_kg,
            tank_value_per_kg=tuple(tank_value_per_kg(plant, day)),
            warm_stack_value=warm_stack_value(plant),
        )
        theirs.append(seconds)
        assert np.isclose(revenue(plant, day, flows).total, expected.revenue, rtol=1e-4)
    ratio = sum(theirs) / sum(ours)
    return report(
        f"hourly day with minimum load, start cost and a tank: {1e3 * statistics.mean(ours):.1f} "
        f"ms (first call {build_s:.1f} s), PyPSA {1e3 * statistics.mean(theirs):,.0f} ms, "
        f"{ratio:,.0f} times faster (at least 300)",
        ratio >= 300,
    )


def memory(year, solves=2000):
    def resident_mb_after(count):
        for number in range(count):
            dispatch_day(TANK_PLANT, year[number % len(year)].unpadded(), TARGET_KG, COLD, AUTO)
        gc.collect()
        return psutil.Process().memory_info().rss / 1e6

    before_mb = resident_mb_after(len(year))
    after_mb = resident_mb_after(solves)
    return report(
        f"memory: {before_mb:.1f} MB, and {after_mb:.1f} MB after {solves:,} more solves "
        "(within 2 %)",
        after_mb <= 1.02 * before_mb,
    )


def in_quarter_hours(year):
    """Each hour as four seeded variations, since equal quarters would be easier to solve."""
    days, rng = year.map(lambda values: np.repeat(values, 4, axis=-1)), np.random.default_rng(0)
    price, hydrogen, wind = rng.normal(1, 0.05, (3, *days.hours.shape))
    return replace(
        days,
        hours=days.hours / 4,
        electricity_price=days.electricity_price * price,
        hydrogen_price=days.hydrogen_price * hydrogen,
        wind_capacity_factor=(days.wind_capacity_factor * wind).clip(0, 1),
    )


def backtests(label, plant, days, must_gain=True, **terms):
    history, met, earned = History(ZONE, dt.date(YEAR, 1, 1), days), [], {}
    for name in bundled_model().controllers:
        options = {"volume_kg": VOLUME_KG, "controllers": [name]} | terms
        seconds, found = timed(
            backtest, history, BacktestOptions(timezone=ZONE, plant=plant, **options)
        )
        rows = found.results[1::2]
        earned[name] = sum(row.revenue for row in rows)
        line = (
            f"a year of {label}, {name}: {seconds:.1f} s with the benchmark (under 60), "
            f"{sum(row.delivered_kg for row in rows):,.0f} kg, {earned[name]:,.0f} EUR"
        )
        met.append(report(line, seconds < 60 and not any(row.shortfall_kg for row in rows)))
    gain = earned["reservation"] / earned["steady"] - 1
    line = f"reservation against steady, with the bundled model and no past: {gain:+.1%}"
    return report(line + " (above 0)" * must_gain, gain > 0 or not must_gain) and all(met)


def main():
    year = real_year("dk1_trailing", YEAR)
    met = [
        against_pypsa(year),
        memory(year),
        backtests("that plant", TANK_PLANT, year, must_gain=False),
        backtests("every field by the hour", EVERY_FIELD, year, **EVERY_TERM),
        backtests("every field at 15 minutes", EVERY_FIELD, in_quarter_hours(year), **EVERY_TERM),
        backtests(
            "every field in months", EVERY_FIELD, year, **EVERY_TERM, period="month", volume_kg=4000
        ),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
