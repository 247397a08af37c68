"""What has changed since a plan was made, and whether the plant can still follow it."""

import datetime as dt
import json
import zlib
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, select

from h2sched.dispatch.outages import daily_availability
from h2sched.market.day import day_minutes
from h2sched.plant import PlantState
from service.contracts.lookup import Account
from service.database.tables import days, plans
from service.ledger.days import IS_STANDING_PLAN, first_changed
from service.ledger.levels import Opening, end_before

Cause = Literal["state", "ledger", "terms", "history"]

_NOTICEABLE, _FAR = 0.01, 0.1
"""Shares of a store. A gauge's error is less than the first."""
_c = days.c
_DAYS = (
    select(_c.date, _c.sequence, _c.metered_kg, _c.metered_tank_kg, plans.c.sequence.label("made"))
    .select_from(days.outerjoin(plans, IS_STANDING_PLAN))
    .where(_c.contract == bindparam("number"), _c.date >= bindparam("first"))
    .order_by(_c.date)
)
_PLAN = (
    select(plans.c.opening, plans.c.document)
    .join(days, IS_STANDING_PLAN)
    .where(_c.contract == bindparam("number"), _c.date == bindparam("day"))
)


def stale_because(
    connection: Connection,
    account: Account,
    date: dt.date,
    sequence: int,
    opening: Opening,
    start: PlantState,
) -> list[Cause]:
    """Of a plan of `date` that the write of that number booked, and that opens with `start`."""
    account = account.on(date)
    plant, number = account.contract.plant, account.number
    ledger = (first_changed(connection, number, account.timeline.start, sequence) or date) < date
    state = False
    if ledger and (plant.storage_kg or plant.battery_mwh):
        now = end_before(connection, number, plant, date).state
        state = bool(opening.outdated(plant, start, now))
    causes: dict[Cause, bool] = {
        "state": state,
        "ledger": ledger,
        # Up to database revision 0002 a new history also gave the terms its number.
        "terms": sequence < account.terms_sequence != account.history_sequence,
        "history": sequence < account.history_sequence,
    }
    return [cause for cause, holds in causes.items() if holds]


class Obstacle(NamedTuple):
    date: dt.date
    reason: str
    is_certain: bool
    """False where the plan could still run, but from levels that are far from its own."""


def obstacles(connection: Connection, account: Account, first: dt.date) -> Iterator[Obstacle]:
    """To the plans from `first` on whose days are not metered."""
    since = first - dt.timedelta(min(31, (first - dt.date.min).days))
    changed = 0
    for row in connection.execute(_DAYS, {"number": account.number, "first": since}).all():
        if row.made and row.metered_kg is None and first <= row.date <= account.timeline.end:
            terms = account.on(row.date)
            plant = terms.contract.plant
            has_store = plant.storage_kg or plant.battery_mwh
            if (has_store and changed > row.made) or terms.terms_sequence > row.made:
                yield from _obstacles_on(connection, terms, row.date, changed > row.made)
        # Only the first plan after a change is read. Making it again brings up the next.
        sets_levels = row.made or row.metered_tank_kg is not None
        changed = row.sequence if sets_levels else max(changed, row.sequence)


def _obstacles_on(
    connection: Connection, account: Account, date: dt.date, day_before_changed: bool
) -> Iterator[Obstacle]:
    contract, plant = account.contract, account.contract.plant
    row = connection.execute(_PLAN, {"number": account.number, "day": date}).one()
    plan: dict[str, Any] = json.loads(zlib.decompress(row.document))

    def column(name: str) -> Any:
        return np.array([interval.get(name, 0.0) for interval in plan["dispatch"]])

    hours = day_minutes(date, contract.timezone) / 60 / len(plan["dispatch"])
    in_service_mw = plant.electrolyser_mw * daily_availability(contract.outages, date, 1)[0]
    load_mw = column("electrolyser_mwh") / hours
    if kept_until := plan["inputs"].get("replan_from"):
        starts = map(dt.datetime.fromisoformat, column("start"))
        load_mw *= [start >= dt.datetime.fromisoformat(kept_until) for start in starts]
    if load_mw.max() > in_service_mw * (1 + 1e-6) + 1e-9:
        reason = f"it runs at {load_mw.max():,.2f} MW, but {in_service_mw:,.2f} MW is in service"
        yield Obstacle(date, reason, is_certain=True)
    if not day_before_changed:
        return
    start = PlantState.model_validate(plan["start_state"])
    opening, now = (
        Opening.of(row.opening, start),
        end_before(connection, account.number, plant, date),
    )
    for store in opening.outdated(plant, start, now.state):
        size, planned, real = store.size(plant), store.level(start), store.level(now.state)
        levels = column(store.field) + real - planned
        is_certain = max(-levels.min(), levels.max() - size) > _NOTICEABLE * size
        is_far = is_certain or abs(real - planned) > _FAR * size
        if is_far and opening.measured.get(store.field) != "later":
            reason = (
                f"it starts with {store.words(planned)} in the {store.name}, but the day before "
                f"now ends with {store.words(real)}"
            )
            yield Obstacle(date, reason, is_certain)
