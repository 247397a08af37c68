"""A month's account is that of the ledger, and certifies no more than generated power made."""

import datetime as dt
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.service.lives.record import DAY, days_from, month_end, near

_ACCOUNTED = "generated_mwh", "drawn_mwh", "hydrogen_kg"
_SUMMED = *_ACCOUNTED, "renewable_mwh", "unmatched_mwh", "moved_mwh", "certified_kg", "kg_co2e"
_LOW_PRICE, _LIMIT_KG_CO2E_PER_KG = 20, 3.384


class Hour(NamedTuple):
    generated_mwh: float
    drawn_mwh: float
    hydrogen_kg: float
    price: float
    battery_mwh: float
    """The most that the battery can hold at its end."""


def hours_of(record, date):
    """By the day's meters, and else by its plan. None if neither tells."""
    zone = ZoneInfo(record.contract["timezone"])
    first, after = (dt.datetime.combine(day, dt.time(), zone) for day in (date, date + DAY))
    count = round((after.timestamp() - first.timestamp()) / 3600)
    series, reading = {"electricity_price": [float("inf")] * count}, record.readings.get(date, {})
    levels = [record.plant.get("battery_mwh", 0)] * count
    if plan := record.plans.get(date):
        rows = plan.answer["dispatch"]
        generated = [r["wind_mwh"] + r["solar_mwh"] - r["curtailed_mwh"] for r in rows]
        net = [row["import_mwh"] - row["export_mwh"] for row in rows]
        series = {
            "generated_mwh": generated,
            "drawn_mwh": [max(sum(pair), 0) for pair in zip(generated, net, strict=True)],
            "hydrogen_kg": [row["hydrogen_kg"] for row in rows],
            "electricity_price": plan.answer["inputs"]["electricity_price"],
        }
        if "drawn_mwh" not in reading:
            levels = [parts[-1]["battery_level_mwh"] for parts in _split(rows, count)]
    if not (series := series | reading).keys() >= {*_ACCOUNTED}:
        return None
    amounts = [map(sum, _split(series[name], count)) for name in _ACCOUNTED]
    prices = [sum(parts) / len(parts) for parts in _split(series["electricity_price"], count)]
    return [Hour(*each) for each in zip(*amounts, prices, levels, strict=True)]


def _split(values, count):
    size = len(values) // count
    return [values[size * hour : size * (hour + 1)] for hour in range(count)]


def check_month(record, first, today, report, rows):
    """`rows` are those of the CSV."""
    dates = days_from(max(first, record.start), month_end(first))
    by_day = {date: hours for date in dates if (hours := hours_of(record, date))}
    hours = [hour for day in by_day.values() for hour in day]
    assert len(rows) == len(hours), f"the account has {len(rows)} hours, not {len(hours)}"
    for row, hour in zip(rows, hours, strict=True):
        for name, amount in zip(_ACCOUNTED, hour, strict=False):
            assert near(float(row[name]), amount), f"{name} is not {amount} in {row}"
    for name in _SUMMED:
        assert near(report[name], sum(float(row[name]) for row in rows)), f"{name} is not its sum"
    certified = [float(row["certified_kg"]) for row in rows]
    _check_rules(record.rules(first), report)
    _check_power(record.plant, record.rules(first), report, hours)
    if report["matching"] == "hour":
        _check_each_hour(record.plant, record.rules(first), hours, certified, rows)
    _check_coverage(record, dates, by_day, today, report)


def _best_kg_per_mwh(plant):
    curve = plant.get("efficiency_curve") or [(1, 1000 / plant["specific_energy_kwh_per_kg"])]
    return max(kg_per_mwh for _, kg_per_mwh in curve)


def _check_rules(rules, report):
    other_mwh = report["unmatched_mwh"] + report["moved_mwh"]
    assert report["matching"] == rules["matching"], f"{report['month']} is not under {rules}"
    assert near(report["kg_co2e"], 3.6 * rules["grid_g_co2e_per_mj"] * other_mwh, 1e-2), (
        f"{report['month']} emits {report['kg_co2e']} kg from {other_mwh} MWh under {rules}"
    )


def _check_power(plant, rules, report, hours):
    generated, drawn, made = (sum(hour[n] for hour in hours) for n in range(3))
    certified, stored = report["certified_kg"], plant.get("battery_mwh", 0)
    assert report["renewable_mwh"] <= generated + 1e-3, "more is renewable than was generated"
    assert near(report["renewable_mwh"] + report["unmatched_mwh"], drawn, 1e-3)
    most = min(made, (min(generated, drawn) + stored) * _best_kg_per_mwh(plant))
    assert certified <= most + 0.01, f"{certified} kg is certified, with power for {most} kg"
    if rules["matching"] == "month":
        emitted = 3.6 * rules["grid_g_co2e_per_mj"] * (drawn - generated - stored)
        if not stored and emitted > _LIMIT_KG_CO2E_PER_KG * made + 0.01:
            assert certified == 0, "a month over the emission limit is certified"
        # An account that certified nothing would pass every other check.
        if not stored and generated >= drawn:
            assert near(certified, made, 0.01), f"only {certified} of {made} kg is certified"


def _check_each_hour(plant, rules, hours, certified, rows):
    """The battery gets every benefit of the doubt: it opens the month full of renewable power,
    loses none, and is given all that an hour's certified hydrogen did not need."""
    stored, best = plant.get("battery_mwh", 0), _best_kg_per_mwh(plant)
    for hour, kg, row in zip(hours, certified, rows, strict=True):
        is_low = hour.price <= _LOW_PRICE + 1e-9
        renewable = hour.drawn_mwh if is_low else min(hour.generated_mwh, hour.drawn_mwh)
        stored += renewable - kg / best
        assert stored >= -1e-4, f"no generated power is behind what is certified in {row}"
        stored = min(max(stored, 0), hour.battery_mwh)
        emitted = 3.6 * rules["grid_g_co2e_per_mj"] * (hour.drawn_mwh - renewable)
        if not plant.get("battery_mwh"):
            if emitted > _LIMIT_KG_CO2E_PER_KG * hour.hydrogen_kg + 0.01:
                assert kg == 0, f"an hour over the emission limit is certified: {row}"
            if hour.generated_mwh >= hour.drawn_mwh:
                assert near(kg, hour.hydrogen_kg, 0.01), f"a matched hour is not certified: {row}"


def _check_coverage(record, dates, by_day, today, report):
    last = max([today - DAY, *(date for date in record.booked if date in dates)])
    # Stacks that are out for the whole day make nothing that could be missing.
    missing = [d for d in dates if d <= last and d not in by_day and record.availability(d)]
    unmetered = [d for d in by_day if not record.readings.get(d, {}).keys() >= {*_ACCOUNTED}]
    assert report["missing_dates"] == list(map(str, missing)), f"the account lacks {missing}"
    assert report["unmetered_dates"] == list(map(str, unmetered))
    assert report["uncovered_kg"] >= sum(map(record.counted_kg, missing)) - 1e-3
    if missing or report["uncovered_kg"]:
        assert not report["passes"], "a month that the account does not cover passes"
        assert report["state"] not in ("passed", "on_track"), "a month with gaps looks well"
    whole = report["hydrogen_kg"] + report["uncovered_kg"]
    delivered = sum(map(record.counted_kg, dates))
    # Meters of production and of delivery may disagree by a twentieth.
    assert delivered <= 1.05 * whole + record.plant["storage_kg"] + 1e-3, (
        f"{delivered} kg was delivered, and the account knows of {whole} kg"
    )
    if whole >= 1:
        assert near(report["certified_fraction"], report["certified_kg"] / whole)
