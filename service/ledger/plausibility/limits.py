"""The most that the plant can do, and by how much a meter may show more."""

from h2sched.base.errors import InputError
from h2sched.plant import Plant
from service.ledger.levels import Store

METER_MARGIN = 0.1
YIELD_MARGIN = 0.25
"""Stacks may be rated cautiously, and make more from a megawatt hour than the plant says."""
_OWN_USE = 0.03
"""Of the electrolyser's power: lights and pumps, which any site may draw beside what is planned."""
_GAUGE_DRIFT = 0.1
"""Of a store's size."""


def most_mw(plant: Plant) -> dict[str, float]:
    """By the name of the series."""
    generation_mw, own_use_mw = plant.wind_mw + plant.solar_mw, _OWN_USE * plant.electrolyser_mw
    site_mw = plant.electrolyser_mw + plant.standby_mw + plant.battery_mw + own_use_mw
    export_mw = generation_mw + plant.battery_mw
    return {
        "generated_mwh": generation_mw,
        "drawn_mwh": site_mw,
        "import_mwh": min(plant.import_limit_mw + own_use_mw, site_mw),
        "export_mwh": min(export_mw, plant.export_limit_mw or export_mw),
        "charge_mwh": plant.battery_mw,
        "discharge_mwh": plant.battery_mw,
    }


def most_delivered_kg(plant: Plant, hours: float) -> float:
    """In that many hours from a full tank."""
    return plant.full_load_kg_per_h * hours + plant.storage_kg


def within_the_store(plant: Plant, store: Store, measured: float, cure: str) -> float:
    """A gauge may drift a little; a level that is further off is some other mistake."""
    size = store.size(plant)
    level = min(max(measured, 0.0), size)
    if abs(measured - level) > max(_GAUGE_DRIFT * size, store.least_drift):
        raise InputError(
            f"is far outside 0 to the plant's {store.size_field}, {size:,g}; check its unit, or "
            + cure,
            store.field,
        )
    return level
