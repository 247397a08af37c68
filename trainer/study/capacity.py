"""The largest contract that a plant could keep in a year, by making all it can."""

from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.certification.drawable import Allowance, drawable
from h2sched.contract import Terms
from h2sched.market.history import History
from h2sched.planning.outages import with_outages
from trainer.study.candidates import YEAR_HOURS, Candidate
from trainer.study.draws import Batch


@dataclass(frozen=True, eq=False)
class Capacity(Arrays):
    """One entry per drawn year."""

    production_kg: FloatArray
    largest_kg: FloatArray
    """As a candidate's `volume_kg`."""


def capacity(history: History, candidate: Candidate, batch: Batch) -> Capacity:
    plant = candidate.options.plant
    found = [
        (plant.max_production_kg(year.actual).sum(), _largest_kg(candidate, year))
        for year, _ in batch.years(history, candidate.options.seed)
    ]
    return Capacity(*np.transpose(found))


def _largest_kg(candidate: Candidate, year: History) -> float:
    terms, hours = candidate.options, year.forecast.hours
    made_kg, storage_kg = _made_kg(terms, year), terms.plant.storage_kg
    if candidate.flow_kg_per_h:
        flow = largest_rate(made_kg[hours > 0], hours[hours > 0], storage_kg, storage_kg / 2)
        return flow * YEAR_HOURS / len(candidate.shape)
    if terms.max_flow_kg_per_h and not storage_kg:
        made_kg = np.minimum(made_kg, terms.max_flow_kg_per_h * hours)
    daily_kg = np.minimum(made_kg.sum(-1), terms.daily_limits_kg(hours.sum(-1))[1])
    firsts = [(p.start - year.start).days for p in candidate.periods(year.start, year.end)]
    by_period = np.add.reduceat(daily_kg, firsts)
    volume_kg = largest_rate(by_period, np.array(candidate.shape), storage_kg, 0.0)
    return volume_kg / (1 - terms.tolerance_fraction)


def _made_kg(terms: Terms, year: History) -> FloatArray:
    """By interval: no more than was planned, nor than came, nor than certification allows."""
    plant, rules = terms.plant, terms.certification
    allowance = Allowance.of(rules, plant, hourly=False)
    months = (np.datetime64(year.start) + np.arange(len(year))).astype("datetime64[M]")
    month, made_kg = np.unique(months, return_inverse=True)[1], []
    for days in (year.forecast, year.actual):
        days = drawable(rules, plant, year.start, with_outages(terms.outages, year.start, days))
        kg = plant.max_production_kg(days)
        if allowance:
            generated_mwh = np.bincount(month, (plant.generation_mw(days) * days.hours).sum(-1))
            wanted_mwh = np.bincount(month, kg.sum(-1)) * plant.mwh_per_kg
            share = allowance.times_generation * generated_mwh / np.maximum(wanted_mwh, 1e-9)
            kg = kg * np.minimum(share, 1)[month, None]
        made_kg.append(kg)
    return np.minimum(*made_kg)


def largest_rate(
    made_kg: FloatArray, weights: FloatArray, storage_kg: float, tank_kg: float
) -> float:
    """The largest multiple of `weights` that every step can deliver.

    No run of steps may ask for more than it makes and finds in the tank. So the rate is lowered
    to what the run that lacks most can give, until none lacks anything.
    """
    made_kg, weights = np.append(0, made_kg.cumsum()), np.append(0, weights.cumsum())
    stock_kg = np.append(tank_kg, np.full(len(weights) - 1, storage_kg))
    rate = (made_kg[-1] + tank_kg) / weights[-1]
    while True:
        behind_kg = rate * weights - made_kg
        lacking_kg = behind_kg - np.minimum.accumulate(behind_kg + stock_kg)
        last = lacking_kg.argmax()
        if lacking_kg[last] < 1e-6:
            return float(rate)
        first = (behind_kg + stock_kg)[: last + 1].argmin()
        at_hand_kg = made_kg[last] - made_kg[first] + stock_kg[first]
        rate = at_hand_kg / (weights[last] - weights[first])
