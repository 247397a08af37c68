"""From a day's plan on forecast prices to what the plant wants at every other price.

An interval makes its duty at any price, and the rest of its plan, or more, wherever power costs
less than the hydrogen is worth. The worth is moved to the plan's side of the forecast price, so
that a forecast which comes true clears the plan itself. The battery keeps to its plan.
"""

from dataclasses import replace

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.bidding.curves import TICK, BidLimits, Curves
from h2sched.bidding.leeway import less_than_planned, more_than_planned, within
from h2sched.dispatch.merit_order import lots
from h2sched.dispatch.power import balance_power
from h2sched.market.conditions import Conditions
from h2sched.planning.decision import Decision, Room
from h2sched.plant import Plant

_HOURS_OF_A_RUN = 4
"""Over which the start of a cold stack is taken to be paid off."""
Tranche = tuple[FloatArray, FloatArray]
"""Each interval makes up to this many kilograms, as far as one costs less than this worth."""


def bid_curves(decision: Decision, limits: BidLimits) -> Curves:
    """For one unpadded day."""
    plant, day, flows = decision.terms.plant, decision.day, decision.dispatch
    room = decision.room()
    due_kg, tranches = _tranches(decision, room)
    low_price = _low_price(decision)
    prices = _prices_of_steps(plant, day, tranches, low_price, room.generation_per_mwh, limits)
    at = day.map(lambda series: np.broadcast_to(series, prices.shape))
    at = replace(at, electricity_price=prices)
    filled_kg, costs = _supply(plant, at)
    # Where every lot is worth making, so is what the battery adds to them.
    filled_kg[..., -1, :] = np.inf
    kg = np.broadcast_to(due_kg, prices.shape)
    for most_kg, worth in tranches:
        kg = np.maximum(kg, np.minimum(np.where(costs < worth, filled_kg, 0).max(-2), most_kg))
    if decision.hours:
        kg = np.where(
            prices > low_price, np.minimum(kg, _qualifying_at_high_price_kg(decision)), kg
        )
    kg = np.where(kg < _least_kg(plant, day) - 1e-6, 0, kg)
    load_mwh = _load_mwh(decision, kg)
    # Generation is worth its price, and what it adds to the month's balance.
    at = replace(at, electricity_price=prices + room.generation_per_mwh)
    net_mwh = balance_power(plant, at, load_mwh).net_import_mwh
    if decision.hours:
        # A strict hour needs the generation that the plan has, at whatever loss.
        held = decision.hours.strict[decision.hours.of_interval] & (flows.generated_mwh > 1e-9)
        held &= day.electricity_price < plant.wind_cost_per_mwh
        generating = balance_power(plant, at, load_mwh, flows.generated_mwh).net_import_mwh
        net_mwh = np.where(held, np.minimum(net_mwh, generating), net_mwh)
    volumes_mw = np.minimum.accumulate(net_mwh / day.hours)
    if limits.lot_mw:
        volumes_mw = (volumes_mw / limits.lot_mw).round() * limits.lot_mw
    return Curves(prices.T, volumes_mw.T.round(9) + 0.0)


def _tranches(decision: Decision, room: Room) -> tuple[FloatArray, list[Tranche]]:
    plant, day, flows = decision.terms.plant, decision.day, decision.dispatch
    made_kg, own_kg = flows.hydrogen_kg, np.maximum(flows.hydrogen_kg - flows.market_kg, 0)
    filled_kg, costs = _supply(plant, day)

    def cost_of(kg: FloatArray) -> FloatArray:
        step = np.minimum((filled_kg < kg).sum(0), len(costs) - 1)
        cost: FloatArray = costs[step, np.arange(len(kg))]
        return cost

    edge = 2 * TICK * plant.mwh_per_kg
    own_cost, last_cost, next_cost = (
        cost_of(own_kg - 1e-9),
        cost_of(made_kg - 1e-9),
        cost_of(made_kg + 1e-9),
    )
    power_mw = (
        plant.supply_mw(day)
        + (flows.discharge_mwh - flows.charge_mwh - flows.standby_mwh * (made_kg > 0)) / day.hours
    )
    reach_kg = np.maximum(
        plant.flow_kg_per_h(np.maximum(power_mw, 0), day.availability) * day.hours, made_kg
    )
    less = less_than_planned(decision, room, own_cost)
    more = more_than_planned(decision, room, cost_of(own_kg + 1e-9), reach_kg - own_kg)
    cold = 1 - (flows.stacks_on + flows.stacks_on_standby) / plant.stacks
    start = cold * plant.start_cost / (_HOURS_OF_A_RUN * plant.full_load_kg_per_h)
    due_kg = own_kg - less.kg
    due_kg = np.where((due_kg > 1e-9) & (due_kg < _least_kg(plant, day)), own_kg, due_kg)
    tranches = [
        (own_kg, np.maximum(less.worth_per_kg, own_cost + edge)),
        (own_kg + more.kg, np.minimum(more.worth_per_kg - start, next_cost - edge)),
    ]
    if plant.market_share:
        limit_kg = plant.market_limit_kg_per_day or np.inf
        room_kg = min(limit_kg - flows.market_kg.sum(), room.qualifying_kg - more.kg.sum())
        sold_kg = within(np.argsort(next_cost - day.hydrogen_price), reach_kg - made_kg, room_kg)
        tranches += [
            (
                made_kg,
                np.where(
                    flows.market_kg > 0, np.maximum(day.hydrogen_price, last_cost + edge), -np.inf
                ),
            ),
            (made_kg + sold_kg, np.minimum(day.hydrogen_price - start, next_cost - edge)),
        ]
    return due_kg, tranches


def _supply(plant: Plant, days: Conditions) -> tuple[FloatArray, FloatArray]:
    """Each interval's kilograms up to each step of its power, and that step's cost."""
    offered, shape = lots(plant, days), (*days.hours.shape[:-1], -1, days.hours.shape[-1])
    return offered.kg.reshape(shape).cumsum(-2), offered.making_cost_per_kg.reshape(shape)


def _least_kg(plant: Plant, day: Conditions) -> FloatArray:
    return plant.stack_flow_kg_per_h(np.array(plant.min_mw)) * day.hours


def _prices_of_steps(
    plant: Plant,
    day: Conditions,
    tranches: list[Tranche],
    low_price: FloatArray,
    generation_per_mwh: float,
    limits: BidLimits,
) -> FloatArray:
    """The ticks around each price at which a curve can step, shape `(points, intervals)`."""
    own = {
        cost - each for cost in (0.0, plant.wind_cost_per_mwh) for each in (0.0, generation_per_mwh)
    }
    worths = [(worth - plant.electrolyser_cost_per_kg) / plant.mwh_per_kg for _, worth in tranches]
    steps = np.array(np.broadcast_arrays(*own, *worths))
    if plant.import_limit_mw:
        steps = np.vstack([steps, steps - plant.tariff_per_mwh(day), low_price])
    ticks = np.round(np.clip(steps, limits.min_price, limits.max_price) / TICK)
    ends = np.broadcast_to([[limits.min_price], [limits.max_price]], (2, len(day)))
    prices = np.vstack([TICK * (ticks + offset) for offset in (-1, 0, 1)] + [ends])
    found: FloatArray = np.sort(prices.round(2).clip(limits.min_price, limits.max_price), axis=0)
    return found + 0.0


def _low_price(decision: Decision) -> FloatArray:
    """Up to which an interval may draw on the month's generation, and not only on its own."""
    day, rules, hours = decision.day, decision.terms.matching_rules, decision.hours
    if not (rules and hours and hours.hourly[0]):
        return np.full(len(day), np.inf)
    low_price = np.full(len(day), rules.low_price_per_mwh)
    if day.allowance_price is None:
        return low_price
    found: FloatArray = np.fmax(low_price, rules.allowance_factor * day.allowance_price - TICK / 2)
    return found


def _qualifying_at_high_price_kg(decision: Decision) -> FloatArray:
    """What its own generation makes, or what the plan does where it expected such a price too."""
    plant, day, flows, hours = decision.terms.plant, decision.day, decision.dispatch, decision.hours
    assert hours
    power_mw = (
        plant.generation_mw(day)
        + (flows.discharge_mwh - flows.charge_mwh - flows.standby_mwh) / day.hours
    )
    own_kg = plant.flow_kg_per_h(np.maximum(power_mw, 0), day.availability) * day.hours
    return np.maximum(own_kg, flows.hydrogen_kg * hours.strict[hours.of_interval])


def _load_mwh(decision: Decision, kg: FloatArray) -> FloatArray:
    """The site's, net of the battery. A stack that the plan runs stands by when it does not."""
    plant, flows, hours = decision.terms.plant, decision.dispatch, decision.day.hours
    running = flows.hydrogen_kg > 1e-9
    mwh_per_kg = np.where(
        running, flows.electrolyser_mwh / np.maximum(flows.hydrogen_kg, 1e-9), plant.mwh_per_kg
    )
    warm_mwh = (
        plant.standby_mw
        / plant.stacks
        * hours
        * (flows.stacks_on + flows.stacks_on_standby)
        * bool(plant.start_cost)
    )
    standby_mwh = np.where(kg > 0, flows.standby_mwh * running, warm_mwh)
    stacks_mwh = np.minimum(kg * mwh_per_kg, plant.electrolyser_mw * hours)
    load_mwh: FloatArray = stacks_mwh + standby_mwh + flows.charge_mwh - flows.discharge_mwh
    return load_mwh
