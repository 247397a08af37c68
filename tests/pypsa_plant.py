"""The plant in PyPSA: a check on the dispatch engines, and the baseline for their speed.

It shares no code with them. It covers every plant field but `efficiency_curve` and
`generation_on_site`, and outages only of a single stack.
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
    battery_value_per_mwh: float = 0.0
    flow_kg_per_h: tuple[float, float] = (0.0, UNLIMITED)
    """The least and the most that the buyer takes."""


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
    least, most = case.flow_kg_per_h
    hpa = {**sink(hydrogen, most, 0.0), "p_max_pu": -least / most}
    yield "Generator", "hpa", {**hpa, "e_sum_min": -case.target_kg, "e_sum_max": -case.target_kg}

    kg_per_mwh = 1000 / plant.specific_energy_kwh_per_kg
    for number in range(plant.stacks):
        stack = {
            "bus0": power,
            "bus1": hydrogen,
            "p_nom": plant.electrolyser_mw / plant.stacks,
            "efficiency": kg_per_mwh,
            "p_max_pu": day.availability,
            "p_min_pu": _min_load(plant),
            "marginal_cost": plant.electrolyser_cost_per_kg * kg_per_mwh,
            "committable": _min_load(plant) > 0 or plant.start_cost > 0,
        }
        yield "Link", f"stack {number}", stack
        if plant.start_cost:
            commitment = {
                "committable": True,
                "start_up_cost": plant.start_cost / plant.stacks,
                "up_time_before": int(_was_warm(case, number)),
                "stand_by_cost": -case.warm_stack_value / day.hours * last,
            }
            # A unit that gives no power: its status is whether the stack is warm.
            yield "Generator", f"warm {number}", {**source(power, 1.0, 0.0, 0.0), **commitment}
            yield "Generator", f"standby {number}", sink(power, plant.standby_mw, 0.0)
    if plant.import_limit_mw:
        cost = day.electricity_price + plant.import_tariff_per_mwh
        yield "Generator", "import", source(power, plant.import_limit_mw, 1.0, cost)
    if plant.battery_mwh:
        cells, each_way = site + "cells", plant.battery_efficiency**0.5
        link = {"efficiency": each_way, "committable": True}
        level_mwh, wear = case.state.battery_level_mwh or 0.0, plant.battery_cost_per_mwh * each_way
        yield "Bus", "cells", {}
        yield "Store", "battery", {"bus": cells, "e_nom": plant.battery_mwh, "e_initial": level_mwh}
        yield "Link", "charge", {**link, "bus0": power, "bus1": cells, "p_nom": plant.battery_mw}
        way_out = {"bus0": cells, "bus1": power, "p_nom": plant.battery_mw / each_way}
        yield "Link", "discharge", {**link, **way_out, "marginal_cost": wear}
        yield "Generator", "charged", sink(cells, UNLIMITED, case.battery_value_per_mwh, last)
    if plant.storage_kg:
        tank = {"bus": hydrogen, "e_nom": plant.storage_kg, "e_initial": case.state.tank_kg}
        yield "Store", "tank", tank
    for number, value in enumerate(case.tank_value_per_kg):
        slice_kg_per_h = plant.storage_kg / len(case.tank_value_per_kg) / day.hours[0]
        yield "Generator", f"kept {number}", sink(hydrogen, slice_kg_per_h, value, last)


def _was_warm(case, number):
    warm = case.plant.stacks * (case.state.running_state != "off")
    return number < (warm if case.state.warm_stacks is None else case.state.warm_stacks)


def _min_load(plant):
    warm_load = plant.standby_mw / plant.electrolyser_mw if plant.start_cost else 0.0
    return max(plant.min_load, warm_load)


def _add(network, kind, members):
    """One call for a component of every plant, since each call takes milliseconds."""
    rows = list(members.values())
    columns = {key: np.array([row[key] for row in rows]).T for key in rows[0]}
    network.add(kind, list(members), **columns)


def _add_side_constraints(model, plants):
    """What PyPSA has no component for: standby, and a battery that does one thing at a time."""
    power = model["Generator-p"]

    def of(variable, name, sites):
        chosen = variable.sel(name=[site + name for site in sites])
        return chosen.assign_coords(name=sites).to_linexpr()

    def links(name, sites):
        return of(model["Link-status"], name, sites)

    if sites := [site for site, case in plants.items() if case.plant.battery_mwh]:
        model.add_constraints(links("charge", sites) + links("discharge", sites) <= 1, name="one")
        # What is credited at the end must have fitted into the battery.
        left = -of(power, "charged", sites) * plants[sites[0]].day.hours[0]
        sizes = 0 * left.const.transpose("snapshot", "name") + np.array(
            [plants[site].plant.battery_mwh for site in sites]
        )
        model.add_constraints(left + of(model["Store-e"], "battery", sites) <= sizes, name="fits")
    for number in range(max(case.plant.stacks for case in plants.values())):
        sites = [s for s, c in plants.items() if c.plant.start_cost and number < c.plant.stacks]
        if not sites:
            break
        warm = of(model["Generator-status"], f"warm {number}", sites)
        standby = warm - links(f"stack {number}", sites)
        zeros = 0 * warm.const.transpose("snapshot", "name")
        cases = [plants[site] for site in sites]
        standby_mw = zeros + np.array([case.plant.standby_mw / case.plant.stacks for case in cases])
        in_service = zeros + np.array([case.day.availability > 0 for case in cases]).T
        opening = zeros.copy()
        opening[0] = [_was_warm(case, number) for case in cases]
        constraints = {
            "on-is-warm": standby >= 0,
            "outage": warm <= in_service,
            "draw": standby * standby_mw + of(power, f"standby {number}", sites) == 0,
            "stay": standby - warm.shift(snapshot=1).fillna(0) <= opening,
        }
        if number:
            # The stacks are alike, and taking them in order spares the solver their permutations.
            before = of(model["Generator-status"], f"warm {number - 1}", sites)
            constraints["warm-in-order"] = warm - before <= 0
            on, on_before = (links(f"stack {n}", sites) for n in (number, number - 1))
            constraints["on-in-order"] = on - on_before <= 0
        for name, constraint in constraints.items():
            model.add_constraints(constraint, name=f"{name}-{number}")


def _result(network, site, case):
    plant, day = case.plant, case.day
    flows = network.generators_t.p.mul(day.hours, axis=0)
    outputs = -network.links_t.p1.mul(day.hours, axis=0).sum()
    made_kg = sum(outputs[f"{site}stack {number}"] for number in range(plant.stacks))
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
    if plant.import_limit_mw:
        revenue -= flows[site + "import"] @ (day.electricity_price + plant.import_tariff_per_mwh)
    if plant.battery_mwh:
        revenue -= outputs[site + "discharge"] * plant.battery_cost_per_mwh
        midnight_value -= case.battery_value_per_mwh * flows[site + "charged"].sum()
    for number in range(plant.stacks if plant.start_cost else 0):
        warm = network.generators_t.status[f"{site}warm {number}"].to_numpy().round()
        starts = np.diff(warm, prepend=_was_warm(case, number)) > 0
        revenue -= plant.start_cost / plant.stacks * starts.sum()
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
