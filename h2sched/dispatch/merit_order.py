"""The fast engine: give the HPA the kilograms that cost least.

It is exact for a plant whose intervals are coupled by the target alone, and works on any
number of days at once.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.flows import OFF, ON, Dispatch
from h2sched.dispatch.power import balance_power
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant

SUPPORTED_FIELDS = frozenset(
    {
        "wind_mw",
        "solar_mw",
        "wind_cost_per_mwh",
        "export_limit_mw",
        "electrolyser_mw",
        "specific_energy_kwh_per_kg",
        "electrolyser_cost_per_kg",
        "standby_mw",  # It has no effect without a start cost.
    }
)
"""The plant's fields that may have any value. A field that is not listed must have its default."""


@lru_cache(maxsize=256)
def is_exact_for(plant: Plant) -> bool:
    fields = type(plant).model_fields
    changed = {name for name, value in plant if value != fields[name].default}
    no_market = {"market_limit_kg_per_day"} if plant.market_limit_kg_per_day == 0 else set()
    return changed <= SUPPORTED_FIELDS | no_market


@dataclass(frozen=True, eq=False)
class Lots:
    """What the plant can make, in lots of one cost each: shape `(..., tiers * intervals)`."""

    kg: FloatArray
    making_cost_per_kg: FloatArray
    """Variable costs, and the export that the lot's energy could have earned."""
    delivery_cost_per_kg: FloatArray
    """Revenue given up by sending the lot to the HPA: making it, or selling it if that pays."""


def _cost_steps_mw(plant: Plant, conditions: Conditions) -> list[FloatArray]:
    """The loads at which free power, and then the cheaper power, run out.

    There are none for a plant whose power has one cost.
    """
    if not plant.solar_mw and plant.export_limit_mw is None:
        return []
    limit_mw = np.inf if plant.export_limit_mw is None else plant.export_limit_mw
    solar_mw = plant.solar_mw * conditions.solar_capacity_factor
    surplus_mw = plant.generation_mw(conditions) - limit_mw
    exports_wind = conditions.electricity_price > plant.wind_cost_per_mwh
    return [solar_mw - limit_mw, np.where(exports_wind, surplus_mw, solar_mw)]


def lots(plant: Plant, conditions: Conditions) -> Lots:
    """Split each interval's production by what its energy would otherwise do.

    Solar that the grid cannot take is free. After it comes the cheaper and then the dearer of
    running the turbines and giving up export; at a negative price export gives up nothing.
    Where the merit order is not exact, the lots still estimate the plant's costs.
    """
    export_value = np.maximum(conditions.electricity_price, 0)
    usable_mw = plant.usable_mw(conditions)
    max_kg = plant.max_production_kg(conditions)
    kg, energy_cost = max_kg, np.maximum(export_value, plant.wind_cost_per_mwh)
    if steps_mw := _cost_steps_mw(plant, conditions):
        free_kg, cheap_kg = (
            max_kg * np.clip(step_mw / np.maximum(usable_mw, 1e-12), 0, 1) for step_mw in steps_mw
        )
        kg = np.concatenate([free_kg, cheap_kg - free_kg, max_kg - cheap_kg], axis=-1)
        cheap_cost = np.minimum(export_value, plant.wind_cost_per_mwh)
        energy_cost = np.concatenate([0 * cheap_cost, cheap_cost, energy_cost], axis=-1)
    making_cost = energy_cost * plant.mwh_per_kg + plant.electrolyser_cost_per_kg
    if plant.market_limit_kg_per_day == 0:
        return Lots(kg, making_cost, making_cost)
    hydrogen_price = np.tile(conditions.hydrogen_price, kg.shape[-1] // max_kg.shape[-1])
    return Lots(kg, making_cost, np.maximum(making_cost, hydrogen_price))


def fill_cheapest(kg: FloatArray, cost: FloatArray, target_kg: FloatArray) -> FloatArray:
    """Take `target_kg` from the cheapest lots, or all there is.

    Lots that tie share pro rata; taking them in turn would front-load flat prices.
    """
    order = cost.argsort(axis=-1)
    filled_kg = np.take_along_axis(kg, order, -1).cumsum(-1)
    last = np.minimum((filled_kg < target_kg[..., None]).sum(-1, keepdims=True), kg.shape[-1] - 1)
    marginal_cost = np.take_along_axis(cost, np.take_along_axis(order, last, -1), -1)
    cheaper_kg, tied_kg = kg * (cost < marginal_cost), kg * (cost == marginal_cost)
    share = (target_kg - cheaper_kg.sum(-1)) / np.maximum(tied_kg.sum(-1), 1e-12)
    taken: FloatArray = cheaper_kg + tied_kg * np.clip(share, 0, 1)[..., None]
    return taken


def marginal_cost_per_kg(plant: Plant, conditions: Conditions, volume_kg: float) -> float:
    """The cost of the dearest lot that `volume_kg` needs, out of all the intervals together."""
    offered = lots(plant, conditions)
    cost = offered.delivery_cost_per_kg.ravel()
    taken_kg = fill_cheapest(offered.kg.ravel(), cost, np.asarray(volume_kg))
    return float(cost.max(where=taken_kg > 0, initial=0))


def dispatch(plant: Plant, conditions: Conditions, target_kg: FloatArray) -> Dispatch:
    """The best dispatch of each row of `conditions` that sends its target to the HPA."""
    offered = lots(plant, conditions)
    hpa_kg = fill_cheapest(offered.kg, offered.delivery_cost_per_kg, target_kg)
    sells = offered.delivery_cost_per_kg > offered.making_cost_per_kg
    return flows_for(plant, conditions, hpa_kg, (offered.kg - hpa_kg) * sells)


def flows_for(
    plant: Plant, conditions: Conditions, hpa_lots_kg: FloatArray, market_lots_kg: FloatArray
) -> Dispatch:
    """The dispatch that follows from where each lot goes."""
    by_tier = (*conditions.hours.shape[:-1], -1, conditions.hours.shape[-1])
    hpa_kg = hpa_lots_kg.reshape(by_tier).sum(-2)
    market_kg = market_lots_kg.reshape(by_tier).sum(-2)
    hydrogen_kg = hpa_kg + market_kg
    electrolyser_mwh = hydrogen_kg * plant.mwh_per_kg
    nothing = np.zeros_like(hpa_kg)
    return Dispatch(
        **vars(balance_power(plant, conditions, electrolyser_mwh)),
        electrolyser_mwh=electrolyser_mwh,
        standby_mwh=nothing,
        hydrogen_kg=hydrogen_kg,
        hpa_kg=hpa_kg,
        market_kg=market_kg,
        tank_kg=nothing,
        running_state=np.where(hydrogen_kg > 0, ON, OFF),
        cold_starts=nothing,
    )
