"""What a booked day generated, drew and made in each hour: by its meters, or else by its plan."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.certification.accounting import Usage, usage_of
from h2sched.dispatch.operating_points import least_power_mw
from h2sched.plant import Plant
from service.ledger.metered_series import ACCOUNTED, by_hour
from service.ledger.plausibility.limits import METER_MARGIN, YIELD_MARGIN

_PACKED = (
    *("generated_mwh", "drawn_mwh", "auxiliary_mwh", "hydrogen_kg"),
    *("charge_mwh", "discharge_mwh"),
)
"""Databases depend on this order. The battery's levels follow."""
LEAST_PACKED_BYTES = 8 * (len(_PACKED) + 1) * 22
"""Database revision 0002 packed only the first four, which take less on the longest day."""
_YIELD_SCATTER = 0.03
"""An hour that lacks less of the power for its hydrogen is not taken to have used the battery."""


class UsedDay(NamedTuple):
    usage: Usage
    battery_levels_mwh: FloatArray
    """At the start of each hour; NaN where the battery's flows are not the plan's."""


def planned_usage(plant: Plant, rows: Sequence[Mapping[str, Any]], day_hours: float) -> UsedDay:
    """From the dispatch of a plan's document."""

    def column(name: str) -> FloatArray:
        return np.array([row.get(name, 0.0) for row in rows])

    generated_mwh = column("wind_mwh") + column("solar_mwh") - column("curtailed_mwh")
    sums = {
        "generated_mwh": np.maximum(generated_mwh, 0),
        "net_import_mwh": column("import_mwh") - column("export_mwh"),
    }
    usage = usage_of(lambda name: sums[name] if name in sums else column(name))
    efficiency = plant.one_way_efficiency
    rise_mwh = column("charge_mwh") * efficiency - column("discharge_mwh") / efficiency
    levels_mwh = np.maximum(column("battery_level_mwh") - rise_mwh, 0)
    firsts = np.append(0, by_hour(np.ones(len(rows)), day_hours).cumsum()[:-1]).astype(np.int64)
    # A lower level that was measured within an hour counts from that hour's start.
    drops_mwh = np.append(0, np.minimum(levels_mwh[1:] - column("battery_level_mwh")[:-1], 0))
    drops_mwh[firsts] = 0
    levels_mwh = levels_mwh[firsts] + by_hour(drops_mwh, day_hours)
    return UsedDay(usage.map(lambda amounts: by_hour(amounts, day_hours)), levels_mwh)


def with_meters(
    plant: Plant, planned: UsedDay | None, metered: Mapping[str, FloatArray]
) -> UsedDay | None:
    """None where a series is neither metered nor planned. `metered` is by hour."""
    found = {name: getattr(planned.usage, name) for name in _PACKED if planned}
    found |= {name: metered[name] for name in ACCOUNTED if name in metered}
    if not found.keys() >= {*ACCOUNTED}:
        return None
    if planned and not metered.keys() & {"drawn_mwh", "hydrogen_kg", *_PACKED[-2:]}:
        return planned._replace(usage=Usage(**found))
    drawn_mwh, made_kg = found["drawn_mwh"], found["hydrogen_kg"]
    needed_mwh, battery_mw = least_power_mw(plant, made_kg), plant.battery_mw
    # The hours in which the battery rests show how much better than stated the yield is.
    ratios = drawn_mwh[needed_mwh > 0] / needed_mwh[needed_mwh > 0]
    if len(resting := ratios[np.abs(ratios - 1) < _YIELD_SCATTER]):
        needed_mwh = needed_mwh * min(np.median(resting), 1)
    # What makes no hydrogen went into the battery, and what has no power came out of it.
    spare_mwh = drawn_mwh + metered.get("discharge_mwh", 0) - needed_mwh
    stands_by = (made_kg == 0) & (drawn_mwh <= plant.standby_mw * (1 + METER_MARGIN))
    charge_mwh = metered.get("charge_mwh", np.clip(spare_mwh * ~stands_by, 0, battery_mw))
    charge_mwh = np.minimum(charge_mwh, drawn_mwh + metered.get("discharge_mwh", 0))
    lack_mwh = needed_mwh - drawn_mwh + charge_mwh
    lack_mwh = np.where(lack_mwh > _YIELD_SCATTER * needed_mwh, lack_mwh, 0)
    discharge_mwh = metered.get("discharge_mwh", np.minimum(lack_mwh, battery_mw))
    if planned and not metered.keys() & _PACKED[-2:]:
        # An hour that went as planned says more than its yield can.
        ran_mwh = _YIELD_SCATTER * np.maximum(needed_mwh, drawn_mwh)
        as_planned = np.abs(drawn_mwh - planned.usage.drawn_mwh) <= ran_mwh
        as_planned &= np.abs(made_kg - planned.usage.hydrogen_kg) <= _YIELD_SCATTER * made_kg
        charge_mwh = np.where(
            as_planned,
            np.minimum(found["charge_mwh"], drawn_mwh + found["discharge_mwh"]),
            charge_mwh,
        )
        discharge_mwh = np.where(as_planned, found["discharge_mwh"], discharge_mwh)
    load_mwh = np.maximum(drawn_mwh - charge_mwh + discharge_mwh, 0)
    is_powerless = needed_mwh > load_mwh * (1 + YIELD_MARGIN)
    if "drawn_mwh" in metered:
        found["auxiliary_mwh"] = load_mwh * (made_kg == 0)
    found |= {"charge_mwh": charge_mwh, "discharge_mwh": discharge_mwh}
    usage = Usage(**found, unpowered_mwh=(needed_mwh - load_mwh) * is_powerless)
    return UsedDay(usage, np.full(len(made_kg), np.nan))


def pack_usage(day: UsedDay) -> bytes:
    table = [*(getattr(day.usage, name) for name in _PACKED), day.battery_levels_mwh]
    return np.array(table, "<f8").tobytes()


def unpack_usage(packed: bytes) -> UsedDay:
    *flows, levels_mwh = np.frombuffer(packed, "<f8").reshape(len(_PACKED) + 1, -1)
    return UsedDay(Usage(**dict(zip(_PACKED, flows, strict=True))), levels_mwh)
