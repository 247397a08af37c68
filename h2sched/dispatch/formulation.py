"""The plant as an optimisation model: one function for each component.

Each function declares its variables with their bounds, its constraints, what it gives to or takes
from the power and hydrogen balances, and any credit that is not cash. `add_revenue` prices the
flows. Variables are linopy's, and `Builder` lets one build serve every case of the same shape.

Every variable has a finite upper bound, also where a balance implies one, since that spares the
dual simplex method a phase. A part that the plant lacks is best given bounds of 0, and a constraint
that does not apply `only_if`: the solver is spared both, and no other model has to be built.
"""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.builder import Builder, Expression, build
from h2sched.dispatch.case import Case
from h2sched.dispatch.certification import add_certification
from h2sched.dispatch.operating_points import most_load_mw, most_on_standby
from h2sched.dispatch.program import Program
from h2sched.dispatch.revenue import rates


def formulate(case: Case) -> Program:
    """Maximise market revenue and the closing credits."""
    return build(add_plant, case)


def add_plant(model: Builder, case: Case) -> None:
    add_generation(model, case)
    add_grid(model, case)
    add_battery(model, case)
    add_electrolyser(model, case)
    add_standby_and_starts(model, case)
    add_tank(model, case)
    add_hydrogen_market(model, case)
    add_delivery(model, case)
    add_flow_limits(model, case)
    add_position(model, case)
    add_certification(model, case)
    add_balances(model, case)
    add_cheap_power_limits(model, case)
    add_counts(model, case)
    add_revenue(model, case)


def add_generation(model: Builder, case: Case) -> None:
    """Wind and solar can be used up to what the weather gives, and the rest is curtailed."""
    plant, weather = case.plant, case.intervals
    wind_mwh = plant.wind_mw * weather.wind_capacity_factor * weather.hours
    solar_mwh = plant.solar_mw * weather.solar_capacity_factor * weather.hours
    model.supply("power", model.variable("wind_used_mwh", upper=wind_mwh))
    model.supply("power", model.variable("solar_used_mwh", upper=solar_mwh))


def add_grid(model: Builder, case: Case) -> None:
    """The grid takes and supplies power up to its limits. It gets all generation from elsewhere."""
    plant, intervals = case.plant, case.intervals
    limit_mw = np.inf if plant.export_limit_mw is None else plant.export_limit_mw
    most_mw = np.minimum(plant.generation_mw(intervals) + plant.battery_mw, limit_mw)
    export = model.variable("export_mwh", upper=most_mw * intervals.hours)
    model.take("power", export)
    model.supply(
        "power", model.variable("import_mwh", upper=plant.import_limit_mw * intervals.hours)
    )
    generated = model["wind_used_mwh"] + model["solar_used_mwh"]
    model.constrain("off_site", generated - export, equals=0, only_if=not plant.generation_on_site)


def add_battery(model: Builder, case: Case) -> None:
    """The battery loses as much on the way in as on the way out, and never does both at once."""
    plant, intervals = case.plant, case.intervals
    if not plant.battery_mwh:
        return
    most_mwh, efficiency = plant.battery_mw * intervals.hours, plant.one_way_efficiency
    charge = model.variable("charge_mwh", upper=most_mwh)
    discharge = model.variable("discharge_mwh", upper=most_mwh)
    level = model.variable("battery_level_mwh", upper=plant.battery_mwh)
    stored = model.times(efficiency, charge) - model.times(1 / efficiency, discharge)
    opening_mwh = _at_first(case, case.state.battery_level_mwh or 0.0)
    model.supply("power", discharge - charge)
    model.constrain("battery_balance", level - _previous(level) - stored, equals=opening_mwh)
    # Doing both wastes power, which pays at a negative price and costs a trifle at any other.
    model.either("charge_mwh", "discharge_mwh", most_mwh, tempting=intervals.electricity_price < 0)
    model.credit("charge_mwh", -1e-6 * (np.abs(intervals.electricity_price).mean() or 1))
    if case.closing:
        model.credit("battery_level_mwh", _at_last(case, case.closing.battery_per_mwh))


def add_electrolyser(model: Builder, case: Case) -> None:
    """Power becomes hydrogen: in proportion, or else at a weighted mean of operating points.

    `on` counts the stacks that run in each band of the curve, and the weights add up to it.
    """
    plant, intervals = case.plant, case.intervals
    most_mwh = most_load_mw(plant, intervals) * intervals.hours
    load = model.variable("electrolyser_mwh", upper=most_mwh)
    made = model.variable("hydrogen_kg", upper=case.max_production_kg)
    model.take("power", load)
    model.supply("hydrogen", made)
    if plant.is_proportional:
        model.constrain("conversion", model.times(1 / plant.mwh_per_kg, load) - made, equals=0)
        return
    points, stacks = case.points, np.ceil(plant.stacks_in_service(intervals.availability))
    _, bands, corners = points.possible.shape
    most = stacks[:, None, None] * points.possible
    on = model.variable("on", upper=most.max(-1), integer=True, band=bands)
    weight = model.variable("weight", upper=most, band=bands, point=corners)
    mean_load = model.times(points.energy_mwh, weight).sum(["band", "point"])
    mean_yield = model.times(points.hydrogen_kg, weight).sum(["band", "point"])
    model.constrain("weights", weight.sum("point") - on, equals=0)
    model.constrain("load", mean_load - load, equals=0)
    model.constrain("conversion", mean_yield - made, equals=0)
    model.constrain("in_service", on.sum("band"), at_most=stacks, only_if=bands > 1)


def add_standby_and_starts(model: Builder, case: Case) -> None:
    """A warm stack is on or on standby. Warming one up is a start, and standby cannot do that."""
    plant, intervals = case.plant, case.intervals
    if not model.has("on"):
        return
    # Where a start is free there is nothing to stand by for.
    costly = plant.start_cost > 0
    most_standby = most_on_standby(plant, intervals) * costly
    standby = model.variable("stacks_on_standby", upper=most_standby, integer=True)
    starts = model.variable("cold_starts", upper=plant.stacks * costly)
    warm = model["on"].sum("band") + standby
    was_warm, opening = _previous(warm), _at_first(case, case.state.warm_count(plant))
    in_service = np.ceil(intervals.availability * plant.stacks - 1e-12)
    model.take("power", model.times(plant.standby_mw / plant.stacks * intervals.hours, standby))
    model.constrain("one_state", warm, at_most=in_service, only_if=costly)
    model.constrain("cold_start", warm - was_warm - starts, at_most=opening, only_if=costly)
    model.constrain("standby_when_warm", standby - was_warm, at_most=opening, only_if=costly)
    if case.closing:
        model.credit("stacks_on_standby", _at_last(case, case.closing.warm_stack))
        model.credit("on", _at_last(case, case.closing.warm_stack)[:, None])


def add_tank(model: Builder, case: Case) -> None:
    """The tank carries hydrogen from one interval to the next.

    Its last level holds the reserve, and is split into slices that each have their own value.
    """
    plant, reserve_kg = case.plant, case.orders.reserve_kg
    level = model.variable("tank_kg", upper=np.minimum(plant.storage_kg, case.most_at_hand_kg))
    model.take("hydrogen", level - _previous(level), less=_at_first(case, case.state.tank_kg))
    if case.closing:
        slices_kg = case.closing.tank_slices_kg
        kept = model.variable("kept_kg", upper=slices_kg, interval=None, slice=len(slices_kg))
        missed = model.shortfall("missed_reserve_kg", reserve_kg, rank=3)
        model.constrain("closing_level", kept.sum() - _last(level), equals=0)
        model.constrain("reserve", _last(level) + missed, at_least=reserve_kg)
        model.credit("kept_kg", case.closing.tank_value_per_kg)


def add_hydrogen_market(model: Builder, case: Case) -> None:
    """The spot market takes hydrogen up to its limit for each day."""
    limit_kg = case.plant.market_limit_kg_per_day
    limit_kg = np.inf if limit_kg is None else limit_kg
    sold = model.variable("market_kg", upper=np.minimum(_most_outflow_kg(case), limit_kg))
    model.take("hydrogen", sold)
    model.constrain("market_limit", model.by_day(sold), at_most=limit_kg)


def add_delivery(model: Builder, case: Case) -> None:
    """Each day's flow to the HPA lies within its limits, and the days add up to the order."""
    orders, days = case.orders, len(case.intervals_per_day)
    most_kg = np.minimum(orders.daily_most_kg, case.most_at_hand_kg[-1])
    least_kg, top_kg = _flow_limits_kg(case)
    flow = model.variable(
        "hpa_kg",
        lower=least_kg * (not orders.may_be_missed),
        upper=np.clip(_most_outflow_kg(case), least_kg, top_kg),
    )
    delivered = model.variable(
        "delivered_kg",
        lower=orders.daily_least_kg,
        upper=np.maximum(most_kg, orders.daily_least_kg),
        interval=None,
        day=days,
    )
    model.take("hydrogen", flow)
    model.constrain("daily_delivery", model.by_day(flow) - delivered, equals=0)
    if orders.total_kg is not None:
        missed = model.shortfall("missed_target_kg", orders.total_kg, rank=2)
        total = delivered.sum() + missed
        if orders.position:
            total = total - model.variable("more_kg", upper=orders.position.more_kg, interval=None)
            model.credit("more_kg", orders.position.worth_per_kg)
        model.constrain("target", total, equals=orders.total_kg)


def add_flow_limits(model: Builder, case: Case) -> None:
    """Where the minimum flow cannot be kept, what is missed is counted, and is missed late."""
    (least_kg, _), lenient = _flow_limits_kg(case), case.orders.may_be_missed
    missed = model.variable("missed_kg", upper=least_kg * lenient)
    total = model.shortfall("missed_flow_kg", float(least_kg.sum()), rank=1)
    model.constrain("least_flow", model["hpa_kg"] + missed, at_least=least_kg, only_if=lenient)
    model.constrain("missed_flow", missed.sum() - total, at_most=0, only_if=lenient)
    if lenient:
        trifle = (
            1e-5 * (np.abs(case.intervals.electricity_price).mean() or 1) * case.plant.mwh_per_kg
        )
        model.credit("missed_kg", -trifle * np.arange(len(least_kg), 0, -1) / len(least_kg) ** 0.5)


def add_position(model: Builder, case: Case) -> None:
    """Each megawatt hour off the traded position has its cost."""
    if (position := case.orders.position) is None:
        return
    plant, traded_mwh = case.plant, position.net_import_mwh
    reach_mw = plant.wind_mw + plant.solar_mw + plant.battery_mw + plant.import_limit_mw
    most_mwh = np.abs(traded_mwh) + reach_mw * case.intervals.hours
    short, long = (model.variable(name, upper=most_mwh) for name in ("short_mwh", "long_mwh"))
    net = model["import_mwh"] - model["export_mwh"]
    model.constrain("position", net - short + long, equals=traded_mwh)
    for name in ("short_mwh", "long_mwh"):
        model.credit(name, -position.cost_per_mwh)


def add_balances(model: Builder, case: Case) -> None:
    """In every interval, all power and all hydrogen that is supplied is taken."""
    model.balance("power")
    model.balance("hydrogen")


def add_cheap_power_limits(model: Builder, case: Case) -> None:
    """A stack that is partly on may use only that part of the power which is cheap.

    This rules out no plan. Without it the relaxation would run a fraction of the stack on all of
    the surplus or all of the sun, and lie further from what can really be earned.
    """
    plant, weather = case.plant, case.intervals
    if not model.has("on"):
        return
    on, export, load = model["on"], model["export_mwh"], model["electrolyser_mwh"]
    for other_source in filter(model.has, ("import_mwh", "discharge_mwh")):
        load = load - model[other_source]
    generation_mwh = plant.generation_mw(weather) * weather.hours
    limit_mwh = weather.hours * (plant.export_limit_mw or 0.0)
    solar_mwh = plant.solar_mw * weather.solar_capacity_factor * weather.hours

    def while_on(mwh: FloatArray) -> Expression:
        return model.times(mwh[:, None], on).sum("band")

    limited, sunny = bool(plant.export_limit_mw), plant.solar_mw * plant.wind_cost_per_mwh > 0
    surplus = while_on(np.maximum(generation_mwh - limit_mwh, 0))
    spare_sun = while_on(np.maximum(solar_mwh - limit_mwh, 0))
    from_sun = load - model["wind_used_mwh"]
    model.constrain(
        "own", load - while_on(generation_mwh), at_most=0, only_if=plant.import_limit_mw > 0
    )
    model.constrain("surplus", load + export - surplus, at_most=limit_mwh, only_if=limited)
    model.constrain("sun", from_sun - while_on(solar_mwh), at_most=0, only_if=sunny)
    model.constrain(
        "spare_sun",
        from_sun + export - spare_sun,
        at_most=np.minimum(solar_mwh, limit_mwh),
        only_if=limited and sunny,
    )


def add_counts(model: Builder, case: Case) -> None:
    """Count a day's intervals in each band, and its starts, in integers.

    This rules out no plan. On a day of equal prices, branching on one interval only moves the
    fraction to its twin, whereas branching on a count settles them all.
    """
    if len(case.intervals_per_day) > 1:
        return
    for name in filter(model.has, ("on", "cold_starts")):
        count = model.variable(
            f"{name}_count",
            upper=len(case.intervals) * case.plant.stacks,
            integer=True,
            interval=None,
            band=model.axes(name).get("band"),
        )
        model.constrain(f"{name}_total", model[name].sum("interval") - count, equals=0)


def add_revenue(model: Builder, case: Case) -> None:
    """Every flow earns or costs what it does in the reported revenue."""
    for stream, priced in rates(case.plant, case.intervals).items():
        for name in filter(model.has, priced):
            model.credit(name, -priced[name] if stream == "costs" else priced[name])


def _previous(series: Expression) -> Expression:
    """Nothing comes before the first interval; the opening state is on the right-hand side."""
    return series.shift(interval=1).fillna(0)


def _last(series: Expression) -> Expression:
    return series.isel(interval=[-1]).sum()


def _at_first(case: Case, amount: float) -> FloatArray:
    return np.append(float(amount), np.zeros(len(case.intervals) - 1))


def _at_last(case: Case, amount: float) -> FloatArray:
    return _at_first(case, amount)[::-1]


def _flow_limits_kg(case: Case) -> tuple[FloatArray, FloatArray | float]:
    band = case.orders.band
    return (0 * case.intervals.hours, np.inf) if band is None else (band.least_kg, band.most_kg)


def _most_outflow_kg(case: Case) -> FloatArray:
    return np.minimum(case.max_production_kg + case.plant.storage_kg, case.most_at_hand_kg)
