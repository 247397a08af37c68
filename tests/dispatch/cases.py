"""Seeded plants and days, and the rules that any dispatch of them must obey."""

import datetime as dt
from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from h2sched.dispatch.flows import OFF, ON, RUNNING_STATES, STANDBY, SolverSettings
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState
from tests.real_data import real_history

AUTO, LINOPY = SolverSettings(), SolverSettings(engine="linopy")
COLD, RUNNING = PlantState(), PlantState(running_state="on")
ALKALINE = {"min_load": 0.15, "standby_mw": 0.01, "start_cost": 50}
CONCAVE_CURVE = [(0.15, 18.59), (0.28, 19.78), (0.5, 19.19), (0.75, 18.31), (1, 17.55)]
DENTED_CURVE = [(0.2, 18), (0.4, 12), (0.6, 19), (0.8, 15), (1, 18)]
EVERY_FIELD = Plant(
    **ALKALINE,
    efficiency_curve=CONCAVE_CURVE,
    solar_mw=1,
    export_limit_mw=1.5,
    wind_cost_per_mwh=1.5,
    electrolyser_cost_per_kg=0.1,
    market_limit_kg_per_day=150,
    storage_kg=300,
)
EVERY_TERM = {
    "min_daily_kg": 20,
    "max_daily_kg": 350,
    "tolerance_fraction": 0.02,
    "shortfall_penalty_per_kg": 2,
    "price_per_kg": 5,
}


def day_of(price=40, hydrogen=3, wind=0.6, solar=0, availability=1, intervals=24, hours=1):
    series = (hours, price, hydrogen, wind, solar, availability)
    return Conditions(*(np.broadcast_to(values, intervals).astype(float) for values in series))


def real_year(name, year):
    """A year of real days, to which sunshine is added."""
    days = real_history(name).between(dt.date(year, 1, 1), dt.date(year, 12, 31)).forecast
    daylight = np.sin(np.pi * (days.hours.cumsum(-1) - 6) / 12).clip(0)
    clearness = np.random.default_rng(year).uniform(0.1, 0.9, (len(days), 1))
    return replace(days, solar_capacity_factor=daylight * clearness)


def random_day(rng, shapes=((24, 1), (24, 1), (96, 0.25))):
    """A day that is likely to have negative prices, ties, calm spells and outages."""
    count, hours = shapes[rng.integers(len(shapes))]

    def one_of(*options):
        return options[rng.integers(len(options))]

    gusts = (rng.uniform() + rng.normal(0, 0.15, count).cumsum()).clip(0, 1)
    return day_of(
        price=one_of(rng.normal(40, 50, count), rng.choice([-20, 0, 30, 90], count), 30, -5),
        hydrogen=one_of(rng.uniform(-1, 6, count), rng.choice([2, 4], count), 3, 0),
        wind=one_of(gusts, gusts, rng.uniform(0, 1, count), rng.choice([0, 0.075, 1], count), 0),
        solar=one_of(rng.uniform(-1, 1, count).clip(0), 0),
        availability=one_of(1, 1, rng.choice([0, 0.1, 0.5, 1, 1, 1], count)),
        intervals=count,
        hours=hours,
    )


def random_plant(rng, coupled=True, curves=True, size=1.0):
    """Each field is set half of the time. Without `coupled`, the merit order is exact."""
    fields = {
        "specific_energy_kwh_per_kg": rng.uniform(45, 70),
        "wind_cost_per_mwh": rng.choice([1.5, 30.0]),
        "solar_mw": size * rng.uniform(0.2, 3),
        "export_limit_mw": size * rng.choice([0, rng.uniform(0.1, 2)]),
        "electrolyser_cost_per_kg": rng.uniform(0, 1),
        "market_limit_kg_per_day": size * rng.choice([0, rng.uniform(1, 200) * coupled]),
        "standby_mw": size * rng.uniform(0.005, 0.1),
    }
    if coupled:
        fields["min_load"] = rng.uniform(0.2, 0.7)
        fields["start_cost"] = size * rng.choice([5, 50, 500.0])
        fields["storage_kg"] = size * rng.choice([5, 100, 2000.0])
    if coupled and curves:
        fields["efficiency_curve"] = [CONCAVE_CURVE, DENTED_CURVE][rng.integers(2)]
    chosen = {name: value for name, value in fields.items() if rng.uniform() < 0.5}
    return Plant(wind_mw=size * rng.uniform(0.8, 3), electrolyser_mw=size, **chosen)


def random_state(rng, plant):
    return PlantState(
        running_state=RUNNING_STATES[rng.integers(3)],
        tank_kg=plant.storage_kg * rng.choice([0, rng.uniform(), 1]),
    )


def random_target_kg(rng, plant, day, state=COLD):
    most_kg = plant.max_production_kg(day).sum() + state.tank_kg
    return float(most_kg * rng.choice([0, 1, *rng.uniform(size=3)]))


def assert_physical(plant, day, state, flows):
    """Every balance and limit, worked out from the plant's fields."""

    def equal(left, right):
        assert_allclose(left, right, rtol=1e-12, atol=1e-6)

    def at_most(left, right):
        assert np.all(left <= right + 1e-6)

    for name, values in vars(flows).items():
        if isinstance(values, np.ndarray):
            assert not np.signbit(values).any(), name
    equal(flows.wind_mwh, plant.wind_mw * day.wind_capacity_factor * day.hours)
    equal(flows.solar_mwh, plant.solar_mw * day.solar_capacity_factor * day.hours)
    drawn_mwh = flows.electrolyser_mwh + flows.standby_mwh
    equal(flows.wind_mwh + flows.solar_mwh, flows.curtailed_mwh + flows.export_mwh + drawn_mwh)
    rise_kg = np.diff(flows.tank_kg, prepend=min(state.tank_kg, plant.storage_kg))
    equal(flows.hydrogen_kg, flows.hpa_kg + flows.market_kg + rise_kg)
    at_most(flows.tank_kg, plant.storage_kg)
    if plant.export_limit_mw is not None:
        at_most(flows.export_mwh, plant.export_limit_mw * day.hours)
    if plant.market_limit_kg_per_day is not None:
        at_most(flows.market_kg.sum(), plant.market_limit_kg_per_day)

    on, standby = flows.running_state == ON, flows.running_state == STANDBY
    load_mw = flows.electrolyser_mwh / day.hours
    at_most(load_mw, plant.electrolyser_mw * day.availability * on)
    at_most(plant.min_mw * on, load_mw)
    equal(flows.hydrogen_kg, plant.flow_kg_per_h(load_mw) * day.hours)
    equal(flows.standby_mwh, plant.standby_mw * day.hours * standby)
    assert (day.availability[on | standby] > 0).all()
    was_off = np.append(state.running_state == "off", flows.running_state[:-1] == OFF)
    assert not (was_off & standby).any()
    if plant.start_cost:
        equal(flows.cold_starts, was_off & on)
