"""Plan a day from the ledger, and book it."""

import datetime as dt
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

from sqlalchemy import Connection

from h2sched.base.errors import InputError
from h2sched.base.messages import mention, route_advice
from h2sched.dispatch import needs_solver
from h2sched.market.day import MarketDay
from h2sched.market.series import SERIES
from h2sched.model import Model
from h2sched.planning.day_plan import IMBALANCE_COST_PER_MWH, DayPlan, plan_day
from h2sched.planning.morning import Kept
from service.access.callers import Caller
from service.contracts.lookup import Account, Overtaken, find_account, lock_unchanged
from service.ledger.days import Entry, bookable_period
from service.models.registry import load_model
from service.refusals import Conflict, Unavailable
from service.runtime import Runtime
from service.schedule import revisions
from service.schedule.digests import request_digest
from service.schedule.documents import DAY_OPTIONS, LaterDay, Plan, PlanOptions, ScheduleRequest
from service.schedule.ledger_view import read_ledger
from service.schedule.presentation import plan_fields
from service.schedule.replanning import keep_earlier
from service.schedule.situation import Situation, read_situation
from service.schedule.start_states import measured_state

DayIn = Callable[[str], tuple[list[MarketDay], list[str]]]
"""Gives the day, its later days and any warnings from reading them, given the contract's zone."""


_SURE_ATTEMPTS = 3
"""Solves that a request gets however long they take; after them the database's timeout applies."""


@dataclass(frozen=True, eq=False)
class _Task:
    """A day that needs a new plan, with all that was read for it."""

    account: Account
    model: Model
    day: MarketDay
    later_days: list[MarketDay]
    entry: Entry | None
    situation: Situation
    request_digest: str
    kept: Kept | None
    imbalance_cost_per_mwh: float | None


def plan(runtime: Runtime, caller: Caller, request: ScheduleRequest) -> Plan:
    """Answer a request: with the current revision if it equals that one's, else with a new one."""
    return plan_date(runtime, caller, request, *days_of(request))


def days_of(request: ScheduleRequest) -> tuple[dt.date, DayIn]:
    def day_in(timezone: str) -> tuple[list[MarketDay], list[str]]:
        days = [_market_day(request, request.date, timezone)]
        for index, later in enumerate(request.later_days or ()):
            try:
                days.append(
                    _market_day(
                        later, later.date or request.date + dt.timedelta(index + 1), timezone
                    )
                )
            except InputError as error:
                raise InputError(error.message, f"later_days[{index}].{error.field}") from None
        return days, []

    return request.date, day_in


def rehearse(
    runtime: Runtime, caller: Caller, options: PlanOptions, date: dt.date, day_in: DayIn
) -> tuple[Account, MarketDay, DayPlan, list[str]]:
    """The plan that the day would get anew, and the warnings from reading its inputs."""
    caller.authorise("operator")
    with runtime.database.reading() as connection:
        account = find_account(connection, caller, options.contract_id, date)
        task = _prepare(
            runtime, connection, account, options.model_copy(update={"replan": True}), date, day_in
        )
    assert isinstance(task, _Task)
    return task.account, task.day, _planned(runtime, task), task.situation.warnings


def _market_day(asked: ScheduleRequest | LaterDay, date: dt.date, timezone: str) -> MarketDay:
    given = {name: getattr(asked, name) for name in asked.model_fields_set & SERIES.keys()}
    return MarketDay.from_forecast(date, timezone, **given)


def plan_date(
    runtime: Runtime, caller: Caller, options: PlanOptions, date: dt.date, day_in: DayIn
) -> Plan:
    """The merit order runs under the contract's lock. The solver can take seconds, so it runs
    without, and starts again if another write to the contract overtakes it."""
    caller.authorise("operator")

    def prepare(connection: Connection) -> _Task | Plan:
        lock = not options.dry_run
        account = find_account(connection, caller, options.contract_id, date, lock=lock)
        return _prepare(runtime, connection, account, options, date, day_in)

    def solve(task: _Task | Plan) -> Plan:
        return task if isinstance(task, Plan) else _solve(runtime, caller, options, task)

    if options.dry_run:
        with runtime.database.reading() as connection:
            task = prepare(connection)
        return solve(task)
    deadline = time.monotonic() + runtime.settings.database_timeout_s
    solved: tuple[_Task, Plan] | None = None
    for attempt in count():
        with runtime.database.writing() as connection:
            if solved:
                with suppress(Overtaken):
                    lock_unchanged(connection, solved[0].account)
                    return _book(connection, *solved)
            task = prepare(connection)
            if isinstance(task, Plan) or not _needs_solver(runtime, task):
                return _book(connection, task, solve(task))
        if attempt >= _SURE_ATTEMPTS and time.monotonic() > deadline:
            break
        solved = task, solve(task)
    raise Unavailable("other writes to the contract kept overtaking this plan; send it again")


def _prepare(
    runtime: Runtime,
    connection: Connection,
    account: Account,
    options: PlanOptions,
    date: dt.date,
    day_in: DayIn,
) -> _Task | Plan:
    account = account.on(date)
    period = bookable_period(account.contract, date)
    (day, *later_days), notes = day_in(account.contract.timezone)
    measured = measured_state(options)
    given = {name: v for name in DAY_OPTIONS if (v := getattr(options, name)) is not None}
    if options.replan_from:
        given["replan_from"] = options.replan_from.timestamp()
    elif options.delivered_today_kg is not None:
        raise InputError("has a meaning only with " + mention("replan_from"), "delivered_today_kg")
    digest = request_digest(
        day.conditions, measured | given, [later.conditions for later in later_days]
    )
    ledger = read_ledger(connection, account, period, date)
    revision, planned_kg, metered_kg = ledger.entry or Entry()
    if digest == ledger.request_digest and not options.replan:
        current = revisions.read_plan(connection, account, date, revision)
        return current.model_copy(update={"dry_run": options.dry_run})
    if metered_kg is not None:
        raise Conflict(
            f"{date} is metered and cannot be planned again; correct the reading"
            + route_advice(f" with PUT /deliveries/{date}")
            + ", or void it first",
            "date",
        )
    model = load_model(runtime, connection, account.model_version)
    situation = read_situation(
        connection, account, period, date, ledger, {} if options.replan_from else measured
    )
    kept, cost = None, options.imbalance_cost_per_mwh
    if options.replan_from:
        if planned_kg is None:
            raise Conflict(
                f"{date} has no plan whose earlier intervals could be kept; plan the whole day",
                "replan_from",
            )
        current = revisions.read_plan(connection, account, date, revision)
        day, kept, more = keep_earlier(
            account.contract.plant,
            current,
            day,
            options.replan_from,
            options.delivered_today_kg,
            measured,
        )
        situation, notes = replace(situation, state=current.start_state), [*notes, *more]
        cost = current.inputs.imbalance_cost_per_mwh if cost is None else cost
    situation.warnings.extend(notes)
    return _Task(account, model, day, later_days, ledger.entry, situation, digest, kept, cost)


def _planned(runtime: Runtime, task: _Task) -> DayPlan:
    situation, cost, began = task.situation, task.imbalance_cost_per_mwh, time.perf_counter()
    outcome = plan_day(
        task.account.contract,
        task.model,
        task.day,
        situation.delivered_kg,
        booked_later=situation.booked_later,
        past=situation.past,
        later_days=task.later_days,
        later_periods=task.account.terms_after(task.day.date),
        state=situation.state,
        month=situation.month,
        kept=task.kept,
        imbalance_cost_per_mwh=IMBALANCE_COST_PER_MWH if cost is None else cost,
        settings=runtime.settings.solver,
    )
    engine = "linopy" if _needs_solver(runtime, task) else "merit_order"
    runtime.instruments.solve_seconds.labels(engine).observe(time.perf_counter() - began)
    if outcome.dispatch.gap:
        runtime.instruments.unproven_solves.inc()
    return outcome


def _solve(runtime: Runtime, caller: Caller, options: PlanOptions, task: _Task) -> Plan:
    contract, situation, outcome = task.account.contract, task.situation, _planned(runtime, task)
    if task.kept:
        options = options.model_copy(update={"imbalance_cost_per_mwh": task.imbalance_cost_per_mwh})
    return Plan(
        contract_id=task.account.id,
        date=task.day.date,
        revision=None if options.dry_run else (task.entry or Entry()).revision + 1,
        stale=False,
        dry_run=options.dry_run,
        controller=contract.controller,
        model_version=task.model.version,
        currency=contract.currency,
        created_at=runtime.now(),
        created_by=caller.name,
        **plan_fields(task.day, task.later_days, options, situation, outcome),
    )


def _needs_solver(runtime: Runtime, task: _Task) -> bool:
    contract = task.account.contract
    traded = task.day.conditions.position_mw is not None
    return traded or needs_solver(contract, runtime.settings.solver)


def _book(connection: Connection, task: _Task | Plan, answer: Plan) -> Plan:
    """A repeat is booked already."""
    if isinstance(task, _Task):
        forecast = task.day.conditions
        revisions.book(connection, task.account, task.entry, answer, forecast, task.request_digest)
    return answer
