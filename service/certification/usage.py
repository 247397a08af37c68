"""What a booked day generated, drew and made in each hour: by its meters, or else by its plan."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.certification.accounting import Usage, usage_of
from h2sched.plant import Plant


def by_hour(amounts: Sequence[float] | FloatArray, day_hours: float) -> FloatArray:
    hour = (np.arange(len(amounts)) * day_hours / len(amounts) + 1e-9).astype(np.int64)
    return np.bincount(hour, amounts).astype(np.float64)


def planned_usage(rows: Sequence[Mapping[str, Any]], day_hours: float) -> Usage:
    """From the dispatch of a plan's document."""

    def flow(name: str) -> FloatArray:
        return np.array([row.get(name, 0.0) for row in rows])

    generated_mwh = np.maximum(flow("wind_mwh") + flow("solar_mwh") - flow("curtailed_mwh"), 0)
    net_import_mwh = flow("import_mwh") - flow("export_mwh")
    usage = usage_of(generated_mwh, net_import_mwh, flow("standby_mwh"), flow("hydrogen_kg"))
    return usage.map(lambda amounts: by_hour(amounts, day_hours))


def with_meters(
    plant: Plant, planned: Usage | None, series: Mapping[str, Sequence[float]], day_hours: float
) -> Usage | None:
    """None where a series is neither metered nor planned.

    What is drawn in an hour that makes no hydrogen is auxiliary, but for a battery's charging.
    """
    found = (vars(planned) if planned else {}) | {
        name: by_hour(v, day_hours) for name, v in series.items()
    }
    if not {"generated_mwh", "drawn_mwh", "hydrogen_kg"} <= found.keys():
        return None
    if "drawn_mwh" in series:
        most_mwh = plant.standby_mw if plant.battery_mwh else np.inf
        found["auxiliary_mwh"] = np.minimum(found["drawn_mwh"], most_mwh) * (
            found["hydrogen_kg"] == 0
        )
    return Usage(**found)


def pack_usage(usage: Usage) -> bytes:
    """Databases depend on this order."""
    table = [usage.generated_mwh, usage.drawn_mwh, usage.auxiliary_mwh, usage.hydrogen_kg]
    return np.array(table, "<f8").tobytes()


def unpack_usage(packed: bytes) -> Usage:
    return Usage(*np.frombuffer(packed, "<f8").reshape(4, -1))
