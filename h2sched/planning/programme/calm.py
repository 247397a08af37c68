"""The guard's weather: every run of days from the first on has no more than the guard trusts."""

from dataclasses import replace

import numpy as np

from h2sched.base.quantities import FloatArray, IntArray, sums
from h2sched.controllers.climate import Production
from h2sched.dispatch.calendar import Calendar
from h2sched.market.conditions import Conditions
from h2sched.market.day_types import SHARES, TYPES
from h2sched.market.futures import Futures
from h2sched.plant import Plant

_TILTS = np.sinh(np.linspace(-4, 4, 33))
_DULLEST = (1, 3, 7, 14, 30, 90, 365), (0.1, 0.2, 0.35, 0.5, 0.6, 0.75, 0.85)
"""The sun of the dullest run of that many days, over the usual."""


def calm_spans(
    futures: Futures, weather: Production, calendar: Calendar, days: IntArray, span: IntArray
) -> tuple[Conditions, FloatArray]:
    """Each span of those `days` as a row for every type of day, and how many days each stands for.

    The types are mixed so as to give the span's load, with weights that fall exponentially with
    their own. Where even the calmest give more, their weather is scaled down.
    """
    climate, lengths, runs = weather.climate, np.bincount(span), np.arange(len(days) + 1.0)
    # The calm falls on the days on which the plant can run.
    working = calendar.availability[days] > 0
    place = np.minimum(working.cumsum() - working, max(working.sum() - 1, 0))

    def mean(by_day: FloatArray) -> FloatArray:
        return sums(span, by_day) / lengths

    calm = np.diff(climate.trusted(runs[1:] * climate.least_ratios(len(days))))[place]
    dull = np.minimum(mean(np.diff(runs * np.interp(runs, *_DULLEST))[place]), 1)
    loads = mean(calm) * mean(weather.usual_loads(calendar.date, days[-1] + 1)[days])
    middles = mean(days.astype(float)).astype(np.int64)
    types = futures.typical(calendar.date, middles[:, None], np.arange(TYPES))
    types = replace(types, solar_capacity_factor=types.solar_capacity_factor * dull[:, None, None])
    shares, scale = _tilted(climate.plant, types, loads)
    rows = replace(
        types,
        hours=types.hours * mean(calendar.hours[days] / 24)[:, None, None],
        wind_capacity_factor=types.wind_capacity_factor * scale,
        solar_capacity_factor=types.solar_capacity_factor
        * (scale if climate.plant.solar_mw else 1),
    )
    return rows.map(lambda each: each.reshape(-1, each.shape[-1])), (
        shares * lengths[:, None]
    ).ravel()


def _tilted(gauge: Plant, types: Conditions, loads: FloatArray) -> tuple[FloatArray, FloatArray]:
    own = gauge.max_production_kg(types).mean(-1) / gauge.full_load_kg_per_h
    mixes = SHARES * np.exp(_TILTS[:, None, None] * own)
    means = (mixes * own).sum(-1) / mixes.sum(-1)
    tilts = [np.interp(load, mean, _TILTS) for load, mean in zip(loads, means.T, strict=True)]
    shares = SHARES * np.exp(np.array(tilts)[:, None] * own)
    shares /= shares.sum(-1, keepdims=True)
    scale = np.minimum(loads / np.maximum((shares * own).sum(-1), 1e-9), 1)
    return shares, scale[:, None, None]
