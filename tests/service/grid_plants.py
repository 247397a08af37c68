"""Plants that buy power, and a buyer who takes a firm flow."""

import numpy as np

FIRM = {"volume_kg": None, "min_flow_kg_per_h": 10, "max_flow_kg_per_h": 10}
IMPORTING = {"import_limit_mw": 1, "import_tariff_per_mwh": 15, "market_limit_kg_per_day": 0}
WITH_TANK = IMPORTING | {"storage_kg": 720}
WITH_ALL = WITH_TANK | {
    "battery_mwh": 2,
    "battery_mw": 1,
    "stacks": 3,
    "min_load": 0.3,
    "standby_mw": 0.03,
    "start_cost": 60,
}


def column(plan, name):
    return np.array([row[name] for row in plan["dispatch"]])
