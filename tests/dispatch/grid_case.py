"""A plant with import, a battery, three stacks, a tank and a flow band, for us and for PyPSA."""

from h2sched.dispatch.flow_band import FlowBand
from h2sched.plant import Plant, PlantState
from tests.dispatch.cases import AUTO
from tests.dispatch.plain_midnight import closing_values, dispatch_day
from tests.pypsa_plant import Case

GRID_PLANT = Plant(
    wind_mw=4,
    import_limit_mw=2,
    import_tariff_per_mwh=15,
    battery_mwh=2,
    battery_mw=1,
    battery_cost_per_mwh=3,
    electrolyser_mw=3,
    stacks=3,
    min_load=0.2,
    standby_mw=0.03,
    start_cost=90,
    storage_kg=400,
    market_limit_kg_per_day=0,
)
FLOW_KG_PER_H = 10.0, 40.0


def grid_case(day, rng, plant=GRID_PLANT):
    warm, closing = int(rng.integers(plant.stacks + 1)), closing_values(plant, day)
    state = PlantState(
        running_state="on" if warm else "off",
        warm_stacks=warm,
        tank_kg=rng.uniform(0, plant.storage_kg),
        battery_level_mwh=rng.uniform(0, plant.battery_mwh),
    )
    values = tuple(closing.tank_value_per_kg), closing.warm_stack, closing.battery_per_mwh
    return Case(plant, day, day.hours.sum() * rng.uniform(12, 30), state, *values, FLOW_KG_PER_H)


def solve_grid_case(case):
    band = FlowBand(*(flow * case.day.hours for flow in case.flow_kg_per_h))
    return dispatch_day(case.plant, case.day, case.target_kg, case.state, AUTO, band)
