"""The speed of plants with import, a battery, stacks, later days and certification.

Run with `python -m benchmarks.grid_plants`. It needs the real market data that the tests use.
"""

import datetime as dt
import json
import logging
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.costs import FIRM_FLOW
from benchmarks.dispatch import in_quarter_hours
from benchmarks.verdicts import measured_command, report, timed
from h2sched import Contract, MarketDay, MonthBalance, Plant, PlantState, bundled_model, plan_day
from h2sched.dispatch.revenue import revenue
from tests.dispatch.cases import real_year
from tests.dispatch.grid_case import FLOW_KG_PER_H, GRID_PLANT, grid_case, solve_grid_case
from tests.pypsa_plant import solve_day_in_pypsa, solve_days_in_pypsa
from tests.real_data import real_history, shared_file
from tests.service.calls import dates, forecast_of, in_process, ok, put_contract

ZONE = "Europe/Copenhagen"
YEAR = {"start": "2023-01-01", "end": "2023-12-31", "timezone": ZONE}
SUNNY = FIRM_FLOW | {"plant": FIRM_FLOW["plant"] | {"wind_mw": 3, "solar_mw": 1}}


def cases_of(days, plant=GRID_PLANT, every=7):
    rng = np.random.default_rng(0)
    cases = [grid_case(days[number].unpadded(), rng, plant) for number in range(2, 352, every)]
    solve_grid_case(cases[0])
    return cases


def agreement(days):
    cases = cases_of(days)
    ours = [revenue(case.plant, case.day, solve_grid_case(case)).total for case in cases]
    error = np.abs(np.divide(ours, [each.revenue for each in solve_days_in_pypsa(cases)]) - 1).max()
    return report(f"{len(cases)} real days: at most {error:.0e} off PyPSA (1e-4)", error <= 1e-4)


def against_pypsa(days):
    cases = cases_of(days)
    ours = [timed(solve_grid_case, case) for case in cases]
    solve_day_in_pypsa(Plant(), cases[0].day, 0)
    theirs = [timed(solve_days_in_pypsa, [case], exact=False) for case in cases[::5]]
    for case, (_, flows), (_, (expected,)) in zip(cases[::5], ours[::5], theirs, strict=True):
        assert np.isclose(
            revenue(case.plant, case.day, flows).total, expected.revenue, rtol=0.01, atol=5
        )
    seconds, baseline = [each[0] for each in ours], [each[0] for each in theirs]
    ratio = sum(baseline) / sum(seconds[::5])
    yield report(
        f"a day at 15 minutes: median {1e3 * median(seconds):.0f} ms, p95 "
        f"{1e3 * np.quantile(seconds, 0.95):.0f} ms; PyPSA {median(baseline):.1f} s, which on the "
        f"same days takes {ratio:.0f} times as long (at least 30)",
        ratio >= 30,
    )
    yield whole_plans(days, np.mean(baseline))


def whole_plans(days, pypsa_s):
    """The same plant and days through `plan_day`, futures and all, and under certification."""
    plant, first = GRID_PLANT.model_copy(update={"wind_mw": 8}), dt.date(2023, 1, 1)
    band = dict(zip(("min_flow_kg_per_h", "max_flow_kg_per_h"), FLOW_KG_PER_H, strict=True))
    terms = {"period": "month", "volume_kg": 15_000, "controller": "reservation", **band}
    contract = Contract(**YEAR, **terms, plant=plant, certification={"grid_g_co2e_per_mj": 27.1})
    seconds = []
    for number, case in zip(range(2, 352, 7), cases_of(days), strict=True):
        date = first + dt.timedelta(number)
        day = MarketDay.from_forecast(date, ZONE, **case.day.given())
        month = MonthBalance(month=f"{date:%Y-%m}", balance_mwh=20.0 * (date.day - 1))
        known = {"past": days[:number], "state": case.state, "month": month}
        delivered_kg = 15_000 * (date.day - 1) / 31
        seconds.append(timed(plan_day, contract, bundled_model(), day, delivered_kg, **known)[0])
    ratio = pypsa_s / np.mean(seconds)
    return report(
        f"a whole plan at 15 minutes: median {1e3 * median(seconds):.0f} ms, p95 "
        f"{1e3 * np.quantile(seconds, 0.95):.0f} ms; PyPSA's single day takes {ratio:.0f} times as "
        "long on average (at least 30)",
        ratio >= 30,
    )


def stacks(days):
    few, many = (
        sum(
            timed(solve_grid_case, case)[0]
            for case in cases_of(days, GRID_PLANT.model_copy(update={"stacks": count}))
        )
        for count in (2, 20)
    )
    return report(f"twenty stacks take {many / few:.2f} times as long as two (3)", many <= 3 * few)


def command(label, limit_s, name, terms, *flags):
    with tempfile.TemporaryDirectory() as folder:
        contract = Path(folder, "contract.json")
        contract.write_text(json.dumps(YEAR | terms))
        flags += ("-o", f"{folder}/model.json") * (name == "train")
        history = shared_file("data/dk1_wind_solar.csv.gz")
        seconds, peak_mb, _ = measured_command(
            name, history, "--timezone", ZONE, "--contract", contract, *flags
        )
    line = f"h2sched {name}, {label}: {seconds:.1f} s (under {limit_s}), {peak_mb:.0f} MB (1,000)"
    return report(line, seconds < limit_s and peak_mb < 1000)


def plan_seconds(terms, later_days=0):
    """Of each day of a quarter in turn, its futures included."""
    contract, history, seconds = Contract(**YEAR, **terms), real_history("dk1_wind_solar"), []
    state, month = PlantState(), None
    for date in dates("2023-01-01", "2023-03-20"):
        known = {
            "past": history.between(date - dt.timedelta(365), date - dt.timedelta(1)).forecast,
            "later_days": [history.day(date + dt.timedelta(n + 1)) for n in range(later_days)],
        }
        took, plan = timed(
            plan_day,
            contract,
            bundled_model(),
            history.day(date),
            240.0 * len(seconds),
            state=state,
            month=month,
            **known,
        )
        state, month, seconds = plan.dispatch.end_state, plan.month, [*seconds, took]
    return float(np.mean(seconds[1:]))


def later_days():
    week = real_history("dk1_wind_solar").between(dt.date(2023, 2, 1), dt.date(2023, 2, 7)).forecast
    plant, flow = Plant(**FIRM_FLOW["plant"]), {"flow_kg_per_h": (10.0, 10.0)}
    ours = plan_seconds(FIRM_FLOW, later_days=6)
    theirs = median(
        timed(solve_day_in_pypsa, plant, week.unpadded(), 1680, **flow)[0] for _ in range(5)
    )
    line = f"a firm flow with six later days: {1e3 * ours:.1f} ms, PyPSA's week {theirs:.2f} s"
    return report(f"{line}, {theirs / ours:.0f} times as long (at least 30)", theirs >= 30 * ours)


def certified_days():
    plain = plan_seconds(SUNNY)
    for matching in ("month", "hour"):
        ratio = (
            plan_seconds(
                SUNNY | {"certification": {"grid_g_co2e_per_mj": 99.3, "matching": matching}}
            )
            / plain
        )
        yield report(
            f"a day matched by the {matching}: {ratio:.2f} times {1e3 * plain:.1f} ms (2)",
            ratio <= 2,
        )


def months_report():
    with (
        tempfile.TemporaryDirectory() as folder,
        in_process(f"sqlite:///{folder}/ledger.db") as client,
    ):
        ok(
            put_contract(
                client, **YEAR, **SUNNY, volume_kg=None, certification={"grid_g_co2e_per_mj": 99.3}
            )
        )
        for date in dates("2023-01-01", "2023-01-31"):
            forecast = forecast_of(real_history("dk1_wind_solar"), date)
            forecast["electricity_price"] = np.repeat(forecast["electricity_price"], 4).tolist()
            planned_s, _ = timed(lambda body=forecast: ok(client.post("/schedule", json=body)))
        seconds = max(
            timed(client.get, "/certification?month=2023-01", headers={"Accept": accept})[0]
            for accept in ("application/json", "text/csv")
        )
    line = f"a month's report at 15 minutes: {seconds:.3f} s (under 0.5)"
    return report(f"{line}, {seconds / planned_s:.1f} times one of its plans", seconds < 0.5)


def main():
    # PyPSA turns the root logger up.
    logging.disable(logging.INFO)
    year = real_year("dk1_trailing", 2023)
    days = in_quarter_hours(year)
    band = dict(zip(("min_flow_kg_per_h", "max_flow_kg_per_h"), FLOW_KG_PER_H, strict=True))
    grid = {"plant": GRID_PLANT.model_dump(), "volume_kg": 180_000, **band}
    span = "--start", YEAR["start"], "--end", YEAR["end"]
    met = [
        agreement(year),
        *against_pypsa(days),
        stacks(days),
        command("a year of that plant by the hour", 30, "backtest", grid, *span),
        later_days(),
        command("the firm flow", 60, "train", FIRM_FLOW, "--years", "2018-2022"),
        *certified_days(),
        months_report(),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
