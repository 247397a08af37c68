"""What the meters show of a day: its plan, or something worse."""

from tests.service.lives.plants import CURVE

ACCOUNTED = "generated_mwh", "drawn_mwh", "hydrogen_kg"
BATTERY = "charge_mwh", "discharge_mwh"


def as_planned(rng, plan):
    """Often with less wind, which the grid made up, or with a little less yield."""
    rows, wind = plan["dispatch"], rng.choice([1, 1, 0.9, 0.4, 0])
    gain = rng.choice([1, 0.985])
    generated = [max(r["wind_mwh"] + r["solar_mwh"] - r["curtailed_mwh"], 0) for r in rows]
    drawn = [
        r["electrolyser_mwh"] + r["standby_mwh"] + r["charge_mwh"] - r["discharge_mwh"]
        for r in rows
    ]
    return {
        "generated_mwh": [wind * each for each in generated],
        "drawn_mwh": [max(each, 0) for each in drawn],
        "hydrogen_kg": [gain * row["hydrogen_kg"] for row in rows],
        "delivered_kg": [gain * row["hpa_kg"] for row in rows],
        "charge_mwh": [row["charge_mwh"] for row in rows],
        "discharge_mwh": [row["discharge_mwh"] for row in rows],
        "electricity_price": [p + rng.gauss(0, 5) for p in plan["inputs"]["electricity_price"]],
    }


def becalmed(plant, hours):
    """A day with no generation, on which a battery is filled from the grid and emptied into the
    stacks again and again. Without one, the stacks run on the grid."""
    charge, discharge, load = [0.0] * hours, [0.0] * hours, [plant["electrolyser_mw"] / 2] * hours
    if mw := plant.get("battery_mw"):
        charge = [mw * (hour % 4 < 2) for hour in range(hours)]
        load = discharge = [(mw - each) * plant["battery_efficiency"] for each in charge]
    kg_per_mwh = 1000 / plant["specific_energy_kwh_per_kg"]
    if "efficiency_curve" in plant:
        kg_per_mwh = CURVE[-1][1]
    made = [kg_per_mwh * each for each in load]
    return {
        "generated_mwh": [0.0] * hours,
        "drawn_mwh": charge if mw else load,
        "hydrogen_kg": made,
        "delivered_kg": made,
        "charge_mwh": charge,
        "discharge_mwh": discharge,
        "electricity_price": [80.0] * hours,
    }


def random_reading(rng, plant, plan, hours, held):
    """`held` names the series of the reading that it corrects, which must stay in step."""
    planned_kg = plan["target"]["hpa_kg"] if plan else 100 * plant["electrolyser_mw"]
    kind = rng.choices(["mass", "wind", "series", "becalmed"], [3, 1, 5, 1])[0]
    if not plan and kind != "mass":
        kind = "becalmed"
    if kind == "mass":
        reading = {"hpa_kg": round(planned_kg * rng.choice([1, 0.985, 0.7, 1.05]), 1)}
    elif kind == "wind":
        reading = {"generated_mwh": as_planned(rng, plan)["generated_mwh"]}
    else:
        series = as_planned(rng, plan) if kind == "series" else becalmed(plant, hours)
        names = {*ACCOUNTED, *held}
        for optional in (BATTERY, ["delivered_kg"], ["electricity_price"]):
            names.update(optional if rng.random() < 0.5 else ())
        reading = {name: values for name, values in series.items() if name in names}
        if "delivered_kg" not in names:
            reading["hpa_kg"] = sum(series["delivered_kg"])
    if (size := plant["storage_kg"]) and rng.random() < 0.5:
        level = plan["end_state"]["tank_kg"] if plan else size / 2
        level += size * rng.choice([0, -0.01, -0.05, -0.4, 0.2])
        reading["tank_kg"] = round(min(max(level, 0), size), 1)
    return reading
