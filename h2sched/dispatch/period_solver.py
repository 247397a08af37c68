"""The benchmark of a plant that needs the solver: the day's formulation over a whole period."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from h2sched.base.quantities import GRAM_KG, FloatArray, IntArray
from h2sched.certification.accounting import Usage, usage_of
from h2sched.dispatch import merit_order
from h2sched.dispatch.case import Case, Orders
from h2sched.dispatch.flows import SolverSettings
from h2sched.dispatch.formulation import formulate
from h2sched.dispatch.highs import Highs
from h2sched.dispatch.linear_program import Options
from h2sched.dispatch.matching import Matching
from h2sched.dispatch.obligation import Obligation
from h2sched.dispatch.program import TOLERANCE, Program
from h2sched.dispatch.revenue import Revenue, revenue_by_interval
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant, PlantState

EXACT_INTERVALS = 200
"""The longest period that is solved with whole binaries: eight days by the hour."""

_WHOLE_INTERVALS = 1000
"""A longer period is first solved in parts."""

_PART_OPTIONS = {"simplex_scale_strategy": 2, "simplex_dual_edge_weight_strategy": 2}
"""Scaling and steepest-edge pricing keep a part with many ties from stalling."""

PRECISION = 1e-8
"""Share of revenue within which the search for the volume's price ends."""


@dataclass(frozen=True, eq=False)
class _Response:
    """The best relaxed plan if the HPA paid `price` and took any volume."""

    price: float
    values: FloatArray
    delivered_kg: float
    revenue: float

    def earnings(self, price: float) -> float:
        return self.revenue + price * self.delivered_kg


def solve_period(
    plant: Plant,
    days: Conditions,
    owed: Obligation,
    settings: SolverSettings,
    matching: Matching | None,
    tank_kg: float,
) -> tuple[FloatArray, Revenue, bool, Usage]:
    """Each interval's delivery, each day's revenue, whether they are a relaxation's, and usage."""
    exists, known = days.hours > 0, days.known
    orders = Orders(
        daily_least_kg=owed.daily_least_kg[known],
        daily_most_kg=owed.daily_most_kg[known],
        band=owed.band[exists] if owed.band else None,
    )
    case = Case(
        plant,
        days.unpadded(),
        tuple(exists.sum(-1)[known].tolist()),
        state=PlantState(tank_kg=tank_kg),
        orders=orders,
        matching=matching,
    )
    case, missed_kg = _least_missed(case)
    volume_kg = owed.volume_kg
    if band := orders.band:
        volume_kg = np.clip(volume_kg, *(kg.sum() - missed_kg for kg in vars(band).values()))

    price = owed.shortfall_price_per_kg

    def formulated(total_kg: float | None) -> Program:
        program = formulate(replace(case, orders=replace(case.orders, total_kg=total_kg)))
        for name in program.shortfalls:
            program.part(name, program.upper)[...] = missed_kg * (name == "missed_flow_kg")
        if missed_kg:
            # The least is missed in any case. A price on it tells that to each part of the period.
            dearest = np.abs(case.intervals.electricity_price).max() * plant.mwh_per_kg
            program.part("missed_kg", program.gain)[...] -= 10 * dearest
        if not volume_kg and not band:
            program.part("hpa_kg", program.upper)[...] = 0
        if price is not None and total_kg is not None:
            program.part("missed_target_kg", program.upper)[...] = total_kg
            program.part("missed_target_kg", program.gain)[...] = -price
        return program

    program = formulated(None)
    if matching and not (band and (band.least_kg == band.most_kg).all()):
        volume_kg = min(volume_kg, _most_allowed_kg(program))
    values = _solve_relaxation(case, program, volume_kg, price)
    exact = program.is_whole(values)
    if not exact and len(case.intervals) <= EXACT_INTERVALS:
        whole = formulated(volume_kg)
        outcome = Highs(whole).solve(time.monotonic() + settings.time_limit_s)
        if outcome.proven and outcome.values is not None:
            exact = True
            # Where whole binaries cost nothing, the relaxation's path has the ties shared fairly.
            left_kg = volume_kg - program.amounts("delivered_kg", values).sum()
            relaxed = program.objective(values) - (price or 0.0) * left_kg
            if not np.isclose(outcome.bound, relaxed, 10 * PRECISION, 0):
                program, values = whole, outcome.values

    def padded(by_interval: FloatArray) -> FloatArray:
        by_day = np.zeros(days.hours.shape)
        by_day[exists] = by_interval
        return by_day

    amounts = partial(program.amounts, values=values)
    streams = revenue_by_interval(plant, case.intervals, amounts)
    usage = usage_of(
        amounts("wind_used_mwh") + amounts("solar_used_mwh"),
        amounts("import_mwh") - amounts("export_mwh"),
        amounts("stacks_on_standby") * plant.standby_mw / plant.stacks * case.intervals.hours,
        amounts("hydrogen_kg"),
    )
    by_day = streams.map(lambda cash: padded(cash).sum(-1))
    return padded(amounts("hpa_kg")), by_day, not exact, usage


def _tuned(case: Case, program: Program, price: float | None = None) -> Highs:
    """Ready to solve a long period, with `price` for each kilogram delivered if it is given."""
    # Devex pricing pays on a long chain of intervals. Presolve drops most of certification's
    # hourly rows, which saves a third of the time.
    options: Options = {
        "simplex_dual_edge_weight_strategy": 1,
        "presolve": "on" if case.matching else "off",
    }
    solver = Highs(program)
    solver.set_options(options)
    if price is not None:
        solver.change_gain("delivered_kg", price)
    if len(case.intervals) > _WHOLE_INTERVALS and (parts := _parts(case, program)).max() > 0:
        solver.start_by_parts(parts, {**options, **_PART_OPTIONS})
    return solver


def _parts(case: Case, program: Program) -> IntArray:
    """Each column's fortnight, or its month under certification; -1 if it has no day."""
    of_day = np.arange(len(case.intervals_per_day)) // 14
    if case.matching:
        hours = case.matching.hours
        of_day = hours.month[np.unique(hours.day, return_index=True)[1]]
    by_length = {len(each): each for each in (of_day, of_day.repeat(case.intervals_per_day))}
    parts = np.full(len(program.gain), -1)
    for name, shape in program.structure.shapes.items():
        if shape and shape[0] in by_length:
            own = by_length[shape[0]].repeat(math.prod(shape[1:]))
            parts[program.structure.columns[name]] = own
    return parts


def _most_allowed_kg(program: Program) -> float:
    """What can be delivered under certification, less a hair that keeps it clear of the edge."""
    most = program.minimising("delivered_kg")
    most.gain *= -1
    values = Highs(most).solve_relaxation().values
    if values is None:
        raise ArithmeticError("HiGHS failed on the benchmark's largest delivery, which exists")
    return float(program.amounts("delivered_kg", values).sum()) * (1 - 1e-9)


def _least_missed(case: Case) -> tuple[Case, float]:
    """The case that can be solved, and how much of the minimum flow even foresight must miss."""
    band, plant = case.orders.band, case.plant
    if band is None or (band.least_kg <= plant.max_production_kg(case.surely_allowed) + 1e-9).all():
        return case, 0.0
    program = formulate(case.lenient())
    values = _tuned(case, program.minimising("missed_kg")).solve_relaxation().values
    if values is None:
        raise ArithmeticError("HiGHS failed on the benchmark's least missed flow, which exists")
    missed_kg = float(program.amounts("missed_kg", values).sum())
    return (case.lenient(), missed_kg + GRAM_KG / 100) if missed_kg else (case, 0.0)


def _solve_relaxation(
    case: Case, program: Program, volume_kg: float, most_price: float | None
) -> FloatArray:
    """Find the price at which the plant would deliver the volume of its own accord.

    The volume's row ties every interval to every other and slows the simplex method many times
    over; a price does not. The plans just below and just above that price take none and all of
    the kilograms that tie at it, so the blend that meets the volume shares them pro rata. What
    even `most_price` does not bring about is left undelivered.
    """
    guess, step = _estimate_price(case, volume_kg)
    solver = _tuned(case, program, guess + step / 3 if most_price is None else most_price)

    def respond(price: float) -> _Response:
        solver.change_gain("delivered_kg", price)
        values = solver.solve_relaxation().values
        if values is None:
            raise ArithmeticError("HiGHS failed on the benchmark's relaxation, which is feasible")
        delivered_kg = float(program.amounts("delivered_kg", values).sum())
        return _Response(price, values, delivered_kg, program.objective(values))

    unit_kg = program.part("delivered_kg", program.column_units)[0]
    slack_kg = TOLERANCE * (unit_kg + volume_kg / 1000)
    if most_price is not None and (dearest := respond(most_price)).delivered_kg <= volume_kg:
        return dearest.values
    # What no price this far out can move is rounding, and HiGHS would take more as infinite.
    widest = 1e9 * (np.abs(program.gain * program.column_units).max() or 1) / unit_kg
    low = high = respond(guess + step / 3)
    while low.delivered_kg > volume_kg + slack_kg and step < widest:
        low, high, step = respond(low.price - step), low, 3 * step
    while high.delivered_kg < volume_kg - slack_kg and step < widest:
        low, high, step = high, respond(high.price + step), 3 * step
    while low.delivered_kg + slack_kg < volume_kg < high.delivered_kg - slack_kg:
        # At this price the two plans earn the same. If none earns more, any blend is optimal.
        price = (low.revenue - high.revenue) / (high.delivered_kg - low.delivered_kg)
        if not low.price < price < high.price:
            break
        found = respond(price)
        size = abs(found.revenue) + abs(price) * volume_kg
        if found.earnings(price) - low.earnings(price) <= PRECISION * size:
            break
        low, high = (found, high) if found.delivered_kg < volume_kg else (low, found)
    spread_kg = high.delivered_kg - low.delivered_kg
    share = min(max((volume_kg - low.delivered_kg) / spread_kg, 0), 1) if spread_kg > 0 else 0.0
    return low.values + share * (high.values - low.values)


def _estimate_price(case: Case, volume_kg: float) -> tuple[float, float]:
    """The merit order's price for the volume, and a first step away from it."""
    price = merit_order.marginal_cost_per_kg(case.plant, case.intervals, volume_kg)
    costs = merit_order.lots(case.plant, case.intervals).delivery_cost_per_kg
    return price, (price or float(costs.mean()) or 1.0) / 20
