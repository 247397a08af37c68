"""The plant in PyPSA: a check on the dispatch engines, and the baseline for their speed.

It shares no code with them. It covers every plant field but `efficiency_curve`.
"""

import logging
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pypsa

from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState

UNLIMITED = 1e5
"""MW or kg/h that no plant under test comes near."""


@dataclass(frozen=True)
class Case:
    """One plant on one unpadded day, with what it earns for how the day ends."""

    plant: Plant
    day: Conditions
    target_kg: float
    state: PlantState = field(default_factory=PlantState)
    tank_value_per_kg: tuple[float, ...] = ()
    """For equal slices of the tank."""
    warm_stack_value: float = 0.0


@dataclass(frozen=True)
class Result:
    revenue: float
    hpa_kg: float
    midnight_value: float


def solve_day_in_pypsa(plant, day_conditions, target_kg, **case):
    """Build and solve one day; `case` takes the other fields of `Case`."""
    return solve_days_in_pypsa([Case(plant, day_conditions, target_kg, **case)], exact=False)[0]


def solve_days_in_pypsa(cases, exact=True):
    """Solve days of one length as unconnected plants in one network, which is built once."""
    with _quiet():
        network = pypsa.Network()
        network.set_snapshots(range(len(cases[0].day)))
        network.snapshot_weightings = network.snapshot_weightings * cases[0].day.hours[0]
        plants = {f"{number} ": case for number, case in enumerate(cases)}
        components = {}
        for site, case in plants.items():
            for kind, name, attributes in _components(site, case):
                components.setdefault((kind, name), {})[site + name] = attributes
        for (kind, _), members in components.items():
            _add(network, kind, members)
        _, condition = network.optimize(
            solver_name="highs",
            include_objective_constant=False,
            progress=False,
            extra_functionality=lambda *_: _add_side_constraints(network.model, plants),
            solver_options={"output_flag": False, **({"mip_rel_gap": 1e-9} if exact else {})},
        )
        assert condition == "optimal", condition
        return [_result(network, site, case) for site, case in plants.items()]


def _components(site, case):
    plant, day = case.plant, case.day
    power, hydrogen = site + "power", site + "hydrogen"
    last = np.arange(len(day)) == len(day) - 1

    def source(bus, size, available, cost):
        return {"bus": bus, "p_nom": size, "p_max_pu": available, "marginal_cost": cost}

    def sink(bus, size, price, open_=1.0):
        return {**source(bus, size, 0.0, price), "p_min_pu": -1.0 * open_}

    yield "Bus", "power", {}
    yield "Bus", "hydrogen", {}
    wind = source(power, plant.wind_mw, day.wind_capacity_factor, plant.wind_cost_per_mwh)
    yield "Generator", "wind", wind
    if plant.solar_mw:
        yield "Generator", "solar", source(power, plant.solar_mw, day.solar_capacity_factor, 0.0)
    export_mw = UNLIMITED if plant.export_limit_mw is None else plant.export_limit_mw
    yield "Generator", "grid", sink(power, export_mw, day.electricity_price)
    limit_kg = np.inf if plant.market_limit_kg_per_day is None else plant.market_limit_kg_per_day
    market = sink(hydrogen, UNLIMITED, day.hydrogen_price)
    yield "Generator", "market", {**market, "e_sum_min": -limit_kg}
    hpa = sink(hydrogen, UNLIMITED, 0.0)
    yield "Generator", "hpa", {**hpa, "e_sum_min": -case.target_kg, "e_sum_max": -case.target_kg}

    kg_per_mwh = 1000 / plant.specific_energy_kwh_per_kg
    commitment = {
        "committable": True,
        "start_up_cost": plant.start_cost,
        "up_time_before": int(case.state.running_state != "off"),
        "stand_by_cost": -case.warm_stack_value / day.hours * last,
    }
    stack = {
        "bus0": power,
        "bus1": hydrogen,
        "p_nom": plant.electrolyser_mw,
        "efficiency": kg_per_mwh,
        "p_max_pu": day.availability,
        "p_min_pu": _min_load(plant),
        "marginal_cost": plant.electrolyser_cost_per_kg * kg_per_mwh,
        "committable": _min_load(plant) > 0 or plant.start_cost > 0,
    }
    yield "Link", "stack", stack
    if plant.start_cost:
        # A unit that gives no power: its status is whether the stack is warm.
        yield "Generator", "warm", {**source(power, 1.0, 0.0, 0.0), **commitment}
        yield "Generator", "standby", sink(power, plant.standby_mw, 0.0)
    if plant.storage_kg:
        tank = {"bus": hydrogen, "e_nom": plant.storage_kg, "e_initial": case.state.tank_kg}
        yield "Store", "tank", tank
    for number, value in enumerate(case.tank_value_per_kg):
        slice_kg_per_h = plant.storage_kg / len(case.tank_value_per_kg) / day.hours[0]
        yield "Generator", f"kept {number}", sink(hydrogen, slice_kg_per_h, value, last)


def _min_load(plant):
    warm_load = plant.standby_mw / plant.electrolyser_mw if plant.start_cost else 0.0
    return max(plant.min_load, warm_load)


def _add(network, kind, members):
    """One call for a component of every plant, since each call takes milliseconds."""
    rows = list(members.values())
    columns = {key: np.array([row[key] for row in rows]).T for key in rows[0]}
    network.add(kind, list(members), **columns)


def _add_side_constraints(model, plants):
    """Standby, for which PyPSA has no component."""
    power = model["Generator-p"]

    def of(variable, name, sites):
        chosen = variable.sel(name=[site + name for site in sites])
        return chosen.assign_coords(name=sites).to_linexpr()

    if sites := [site for site, case in plants.items() if case.plant.start_cost]:
        warm = of(model["Generator-status"], "warm", sites)
        standby = warm - of(model["Link-status"], "stack", sites)
        zeros = 0 * warm.const.transpose("snapshot", "name")
        cases = [plants[site] for site in sites]
        standby_mw = zeros + np.array([case.plant.standby_mw for case in cases])
        in_service = zeros + np.array([case.day.availability > 0 for case in cases]).T
        opening = zeros.copy()
        opening[0] = [case.state.running_state != "off" for case in cases]
        model.add_constraints(standby >= 0, name="on-is-warm")
        model.add_constraints(warm <= in_service, name="outage")
        model.add_constraints(standby * standby_mw + of(power, "standby", sites) == 0, name="draw")
        model.add_constraints(standby - warm.shift(snapshot=1).fillna(0) <= opening, name="stay")


def _result(network, site, case):
    plant, day = case.plant, case.day
    flows = network.generators_t.p.mul(day.hours, axis=0)
    made_kg = -(network.links_t.p1[site + "stack"] * day.hours).sum()
    revenue = (
        -flows[site + "grid"] @ day.electricity_price
        - flows[site + "market"] @ day.hydrogen_price
        - flows[site + "wind"].sum() * plant.wind_cost_per_mwh
        - made_kg * plant.electrolyser_cost_per_kg
    )
    midnight_value = -sum(
        value * flows[f"{site}kept {number}"].sum()
        for number, value in enumerate(case.tank_value_per_kg)
    )
    if plant.start_cost:
        warm = network.generators_t.status[site + "warm"].to_numpy().round()
        starts = np.diff(warm, prepend=case.state.running_state != "off") > 0
        revenue -= plant.start_cost * starts.sum()
        midnight_value += case.warm_stack_value * warm[-1]
    return Result(float(revenue), float(-flows[site + "hpa"].sum()), float(midnight_value))


@contextmanager
def _quiet():
    """Silence PyPSA's and linopy's progress reports and their notices of coming changes."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    finally:
        logging.disable(before)
