"""What the stores hold when a day begins: as the day before ends, by its plan or by its meter."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, bindparam, or_, select

from h2sched.base.quantities import Record
from h2sched.plant import Plant, PlantState
from service.database.tables import days, plans
from service.ledger.days import IS_STANDING_PLAN
from service.ledger.end_states import END_STATE_COLUMNS, end_state_of

_FOLLOWED_DAYS = 31
"""How many booked days a metered level is followed through. Every new plan takes it in."""
_SOME_HOURS = 0.25
"""Stands for any time after midnight."""
_c = days.c
_BEFORE = (
    select(_c.date, _c.planned_kg, _c.metered_tank_kg, plans.c.opening, *END_STATE_COLUMNS)
    .select_from(days.outerjoin(plans, IS_STANDING_PLAN))
    .where(_c.contract == bindparam("number"), _c.date < bindparam("day"))
    .order_by(_c.date.desc())
)
_LAST_PLAN = _BEFORE.where(_c.planned_kg.is_not(None)).limit(1)
_LEVELS = _BEFORE.where(or_(_c.planned_kg.is_not(None), _c.metered_tank_kg.is_not(None))).limit(
    _FOLLOWED_DAYS
)


class Store(NamedTuple):
    """A field of `PlantState` that is a level."""

    field: str
    name: str
    unit: str
    size_field: str
    """The field of `Plant` that gives its size."""
    least_drift: float
    """What a gauge may be off by however small the store is."""
    decimals: int

    def size(self, plant: Plant) -> float:
        return float(getattr(plant, self.size_field))

    def level(self, state: PlantState) -> float:
        return getattr(state, self.field) or 0.0

    def words(self, level: float) -> str:
        return f"{level:,.{self.decimals}f} {self.unit}"


TANK = Store("tank_kg", "tank", "kg", "storage_kg", least_drift=1.0, decimals=1)
BATTERY = Store("battery_level_mwh", "battery", "MWh", "battery_mwh", least_drift=0.01, decimals=3)
STORES = TANK, BATTERY


class DayEnd(NamedTuple):
    """What the ledger knows of the plant at the end of some day."""

    state: PlantState = PlantState()
    planned_on: dt.date | None = None
    """The last day up to then that has a plan."""
    tank_on: dt.date | None = None
    """The last that has a plan or a metered level."""
    tank_correction_kg: float = 0.0
    """By how much an earlier day's reading has moved the level from where that plan left it."""
    is_tank_metered: bool = False

    def own_level(self, store: Store) -> float:
        """By that day's plan or reading alone."""
        return store.level(self.state) - (self.tank_correction_kg if store is TANK else 0.0)


class Opening(Record):
    """Where a plan's levels came from. Both are by the field of a store."""

    carried: dict[str, float]
    """What the day before ended with when the plan was made. For a store that was measured it is
    that day's own level, since no correction from further back outdates a measurement."""
    measured: dict[str, float]
    """How many hours into the day it was last measured, if it was."""

    @classmethod
    def after(cls, before: DayEnd, measured: dict[str, float]) -> Self:
        carried = {
            s.field: before.own_level(s) if s.field in measured else s.level(before.state)
            for s in STORES
        }
        return cls(carried=carried, measured=measured)

    @classmethod
    def of(cls, stored: str | None, start: PlantState, inputs: Mapping[str, Any]) -> Self:
        """A plan from before database revision 0003 has none stored, and its `inputs` tell less."""
        if stored:
            return cls.model_validate_json(stored)
        hours = _SOME_HOURS if inputs.get("replan_from") else 0.0
        measured = {s.field: hours for s in STORES if inputs.get(s.field) is not None}
        carried = {s.field: s.level(start) for s in STORES if not (hours or s.field in measured)}
        return cls(carried=carried, measured=measured)

    def outdated(self, plant: Plant, start: PlantState, before: DayEnd) -> list[Store]:
        """The stores with which the day `before` ends otherwise than it did, and than the plan
        `start`s."""
        now, found = self.after(before, self.measured).carried, []
        for store in (store for store in STORES if store.size(plant)):
            dust, then = 10.0 ** -(store.decimals + 2), self.carried.get(store.field)
            has_changed = store is TANK and before.is_tank_metered
            if then is not None:
                has_changed = abs(now[store.field] - then) > dust
            if has_changed and abs(store.level(before.state) - store.level(start)) > dust:
                found.append(store)
        return found


def with_metered_tank(
    connection: Connection, number: int, plant: Plant, date: dt.date, planned: DayEnd
) -> DayEnd:
    """From a metered level on, each plan before `date` adds what it stores and takes what it draws.

    Tomorrow is planned before today is metered, so a reading would else never reach a plan.
    """
    if not plant.storage_kg:
        return planned
    rows = connection.execute(_LEVELS, {"number": number, "day": date}).all()
    newest = next((n for n, row in enumerate(rows) if row.metered_tank_kg is not None), None)
    if newest is None:
        return planned
    level_kg, correction_kg = rows[newest].metered_tank_kg, 0.0
    for row in reversed(rows[:newest]):
        opening = Opening.model_validate_json(row.opening) if row.opening else None
        if opening is None or TANK.field in opening.measured:
            return planned
        level_kg += row.end_tank_kg - opening.carried[TANK.field]
        level_kg = min(max(level_kg, 0.0), plant.storage_kg)
        correction_kg = round(level_kg - row.end_tank_kg, 6)
        level_kg = level_kg if correction_kg else row.end_tank_kg
    state = planned.state.model_copy(update={TANK.field: level_kg})
    return DayEnd(state, planned.planned_on, rows[0].date, correction_kg, not newest)


def end_before(connection: Connection, number: int, plant: Plant, date: dt.date) -> DayEnd:
    row = connection.execute(_LAST_PLAN, {"number": number, "day": date}).first()
    planned = DayEnd(end_state_of(row), row.date, row.date) if row else DayEnd()
    return with_metered_tank(connection, number, plant, date, planned)
