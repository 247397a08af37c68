"""Tank and battery are continuous, within a day and over midnight, or the plan says otherwise."""

from tests.service.lives.record import DAY, near

TANK, BATTERY = "tank_kg", "battery_level_mwh"
_SIZES = {TANK: "storage_kg", BATTERY: "battery_mwh"}
_SAME = {TANK: 1e-3, BATTERY: 1e-5}


def stores_of(plant):
    return {store: plant[size] for store, size in _SIZES.items() if plant.get(size)}


def level_before(record, store, date):
    """A metered tank carries on through the plans after it, until one has a level of its own."""
    level, carries = 0.0, False
    for day in (day for day in record.booked if day < date):
        if store in record.readings.get(day, {}):
            level, carries = record.readings[day][store], True
        elif plan := record.plans.get(day):
            carries = carries and not plan.measured[store]
            off = level - plan.answer["start_state"][store] if carries else 0.0
            level = plan.answer["end_state"][store] + off
            level = min(max(level, 0.0), stores_of(record.plant)[store])
    return level


def is_outdated(record, store, date):
    """A measured level may differ from the day before, as long as that has not changed since."""
    plan, level = record.plans[date], level_before(record, store, date)
    explained = [plan.answer["start_state"][store]]
    explained += [plan.carried[store]] if 0 in plan.measured[store] else []
    return not any(near(level, each, _SAME[store]) for each in explained)


def trace(record, date, plan):
    """Note where the levels of a new `plan` come from, before it replaces the day's last."""
    for store in stores_of(record.plant):
        measured = {}
        if "replan_from" in plan.request:
            earlier = record.plans[date].measured[store]
            measured = {at: level for at, level in earlier.items() if at <= plan.kept}
            if is_outdated(record, store, date):
                measured.pop(0, None)
        if store in plan.request:
            measured[plan.kept] = plan.request[store]
        plan.carried[store], plan.measured[store] = level_before(record, store, date), measured


def check_new_plan(plant, plan):
    answer, one_way = plan.answer, plant.get("battery_efficiency", 1) ** 0.5
    for store, size in stores_of(plant).items():
        measured, level = plan.measured[store], answer["start_state"][store]
        opening = measured.get(0, plan.carried[store])
        assert near(level, opening, _SAME[store]), f"{store} opens at {level}, not {opening}"
        for number, row in enumerate(answer["dispatch"]):
            rise = row["hydrogen_kg"] - row["hpa_kg"] - row["market_kg"]
            if store == BATTERY:
                rise = row["charge_mwh"] * one_way - row["discharge_mwh"] / one_way
            level = measured.get(number, level) + rise
            assert near(row[store], level, 1e-5 * size), (
                f"{store} jumps to {row[store]} from {level} at {row['start']}"
            )
            level = row[store]
            assert -1e-6 <= level <= size + 1e-6, f"{store} is {level} of {size}"
        assert near(answer["end_state"][store], level), f"{store} does not end as its last interval"


def check_flag(record, date, shown):
    """`shown` is the day's plan as the service gives it now."""
    outdated = [store for store in stores_of(record.plant) if is_outdated(record, store, date)]
    assert ("state" in shown["stale_because"]) == bool(outdated), (
        f"{date} opens with {shown['start_state']} after "
        f"{ {store: level_before(record, store, date) for store in stores_of(record.plant)} }, "
        f"and is stale because of {shown['stale_because']}"
    )
    assert shown["stale"] == bool(shown["stale_because"])


def runs_out(record, date):
    """Whether the plan would empty or overfill a store by more than a gauge's error.

    After a day whose own plan is out of date and can still be made again, nobody knows yet.
    """
    plan, eve = record.plans[date], date - DAY
    for store, size in stores_of(record.plant).items():
        is_known = eve not in record.plans or eve in record.readings
        is_known = is_known or not is_outdated(record, store, eve)
        if is_known and is_outdated(record, store, date) and not any(plan.measured[store]):
            off = level_before(record, store, date) - plan.answer["start_state"][store]
            levels = [row[store] + off for row in plan.answer["dispatch"]]
            if min(levels) < -0.02 * size or max(levels) > 1.02 * size:
                return True
    return False
