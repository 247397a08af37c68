"""What a page shows of a plan, be it booked or a preview."""

import datetime as dt
import math
from typing import Any

from h2sched.contract import Contract
from h2sched.planning.explanation import in_words
from h2sched.reports.blocks import Chart, Table
from h2sched.reports.wording import amount
from service.dashboard.forms import sentence
from service.dashboard.target_path import target_path
from service.schedule.documents import Plan
from service.schedule.presentation import CSV_COLUMNS, csv_rows
from service.schedule.situation import BOOKING_ADVICE

_HEADINGS = {
    "electricity_price": "Power price ({}/MWh)",
    "hydrogen_price": "Hydrogen price ({}/kg)",
    "wind_mwh": "Wind (MWh)",
    "solar_mwh": "Solar (MWh)",
    "electrolyser_mwh": "Electrolyser (MWh)",
    "standby_mwh": "Standby (MWh)",
    "export_mwh": "Exported (MWh)",
    "curtailed_mwh": "Unused (MWh)",
    "hpa_kg": "HPA (kg)",
    "market_kg": "Market (kg)",
    "tank_kg": "Tank (kg)",
}
_SHOWN_IF_USED = ("solar_mwh", "standby_mwh", "tank_kg")


def reasons(plan: Plan) -> str:
    """The plan's summary without the target that it opens with, which a page has as its heading."""
    return sentence(in_words(plan.explanation.steps))


def warnings_of(plan: Plan) -> list[str]:
    return [sentence(warning.removesuffix(BOOKING_ADVICE)) for warning in plan.warnings]


def day_totals(plan: Plan) -> dict[str, float]:
    names = ("electrolyser_mwh", "export_mwh", "curtailed_mwh", "hydrogen_kg", "market_kg")
    return {name: math.fsum(getattr(row, name) for row in plan.dispatch) for name in names}


def plan_view(plan: Plan, contract: Contract) -> dict[str, Any]:
    from h2sched.charts import day as charts

    series: dict[str, Any] = dict(zip(CSV_COLUMNS, zip(*csv_rows(plan), strict=True), strict=True))
    starts = list(map(dt.datetime.fromisoformat, series.pop("start")))
    day = charts.Day(contract.timezone, starts, series, series.pop("running_state"))
    plant, reservation = contract.plant, plan.target.reservation_price_per_kg
    has_wind = bool(plant.wind_mw or any(series["wind_mwh"]))
    source = ("wind and sun" if any(series["solar_mwh"]) else "wind") if has_wind else "sun"
    # The plant may have changed since the plan was made, so the plan's own flows count too.
    has_tank = plant.storage_kg or plan.start_state.tank_kg or any(series["tank_kg"])
    has_market = plant.market_limit_kg_per_day != 0 or any(series["market_kg"])
    if not has_market:
        del series["hydrogen_price"]
    figures = [
        Chart(
            "Prices",
            charts.price_figure(day, plan.currency, plant.mwh_per_kg, reservation),
            "On one scale at full load: the higher line is the better use of the power."
            if has_market
            else "The right axis shows what the power for one kilogram would have sold for.",
        ),
        Chart(f"Where the {source} went", charts.power_figure(day, has_wind=has_wind)),
        Chart(
            "Where the hydrogen went",
            charts.hydrogen_figure(day),
            "The gap between the line and the bars fills or drains the tank." * bool(has_tank),
        ),
    ]
    if has_tank:
        figures.append(Chart("Tank level", charts.tank_figure(day, plan.start_state.tank_kg)))
    if plant.min_mw or plant.start_cost or any(series["standby_mwh"]):
        note = (
            f"At midnight before: {plan.start_state.running_state}. "
            f"Cold starts: {plan.cold_starts}."
        )
        figures.append(Chart("Running state", charts.state_figure(day), note))

    unused = {name for name in _SHOWN_IF_USED if not any(series[name])}
    unused |= set() if has_market else {"hydrogen_price", "market_kg"}
    unused |= set() if has_wind else {"wind_mwh"}
    names = [name for name in _HEADINGS if name not in unused]
    rows = [
        [start, *(amount(series[name][index], 2) for name in names)]
        for index, start in enumerate(day.edges[:-1])
    ]
    columns = ["Start", *(_HEADINGS[name].format(plan.currency) for name in names)]
    return {
        "plan": plan,
        "has_market": has_market,
        "totals": day_totals(plan),
        "hours": day.step_hours * len(starts),
        "step_minutes": round(60 * day.step_hours),
        "stages": target_path(plan),
        "charts": figures,
        "intervals": Table("", columns, rows),
    }
