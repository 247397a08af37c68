"""The state that a plan ends in, as columns of `plans`. A new field of it needs no new column."""

import json

from h2sched.plant import PlantState
from service.database.tables import AnyRow, plans

END_STATE_COLUMNS = plans.c.end_running_state, plans.c.end_tank_kg, plans.c.end_other_state


def end_state_values(state: PlantState) -> dict[str, object]:
    return {
        "end_running_state": state.running_state,
        "end_tank_kg": state.tank_kg,
        "end_other_state": state.model_dump_json(exclude={"running_state", "tank_kg"}),
    }


def end_state_of(row: AnyRow) -> PlantState:
    """A field that is newer than the row has its default."""
    others = json.loads(row.end_other_state)
    return PlantState(running_state=row.end_running_state, tank_kg=row.end_tank_kg, **others)
