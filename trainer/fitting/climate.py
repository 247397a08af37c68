"""Summarise a history's weather for the guard and the outlook."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from h2sched.base.quantities import FloatArray
from h2sched.controllers.climate import Climate, usual_load, yearly_wave
from h2sched.market.conditions import Conditions
from h2sched.market.history import History
from h2sched.plant import Plant

RUN_DAYS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 21, 25, 30, 37, 45, 60, 90, 120, 180, 270, 365)
QUANTILES = 41
KINDS_OF_DAY = 24
POINTS_PER_DAY = 12


def daily_load(plant: Plant, history: History) -> FloatArray:
    """What each day could have delivered over full load: no more than planned, nor than came."""
    kg = np.minimum(*map(plant.max_production_kg, (history.forecast, history.actual)))
    load: FloatArray = kg.sum(-1) / (24 * plant.full_load_kg_per_h)
    return load


def fit_climate(plant: Plant, stretches: Sequence[History], real_days: int) -> Climate:
    """`stretches` are unbroken runs of days; `real_days` leaves out any resampled ones."""
    plant = _weather_gauge(plant)
    loads = [daily_load(plant, stretch) for stretch in stretches]
    season = (np.concatenate(loads).mean(), 0.0, 0.0)
    if real_days >= 365:
        waves = np.concatenate([yearly_wave(s.start, len(s)) for s in stretches])
        season = tuple(np.linalg.lstsq(waves, np.concatenate(loads))[0])
    season = tuple(np.round(season, 5).tolist())
    usual = [usual_load(season, stretch.start, len(stretch)) for stretch in stretches]
    run_days = [days for days in RUN_DAYS if days <= max(map(len, loads))]
    ratios = [
        np.concatenate(
            [
                sliding_window_view(load, days).sum(-1) / sliding_window_view(norm, days).sum(-1)
                for load, norm in zip(loads, usual, strict=True)
                if len(load) >= days
            ]
        )
        for days in run_days
    ]
    wind, solar = _kinds_of_day(plant, Conditions.join([s.actual for s in stretches]))
    return Climate(
        plant=plant.model_dump(),
        days=real_days,
        days_in_hand=1,
        season=season,
        run_days=tuple(run_days),
        run_ratios=tuple(
            np.quantile(runs, np.linspace(0, 1, QUANTILES)).round(4).tolist() for runs in ratios
        ),
        wind=wind.round(3).tolist(),
        solar=(solar * bool(plant.solar_mw)).round(3).tolist(),
    )


def _weather_gauge(plant: Plant) -> Plant:
    """The plant as it would run on its own wind and sun, or else the default one."""
    if plant.wind_mw + plant.solar_mw <= plant.min_mw and plant.import_limit_mw:
        return Plant()
    return plant.model_copy(update={"import_limit_mw": 0.0, "generation_on_site": True})


def _kinds_of_day(plant: Plant, days: Conditions) -> tuple[FloatArray, FloatArray]:
    """Group days by generation, and each group's intervals likewise; give the groups' means."""

    def generation_mw(part: Conditions) -> FloatArray:
        return (
            plant.wind_mw * part.wind_capacity_factor + plant.solar_mw * part.solar_capacity_factor
        )

    means = []
    order = days.daily_mean(generation_mw(days)).argsort(kind="stable")
    for rows in np.array_split(order, min(KINDS_OF_DAY, len(days))):
        kind = days[rows].unpadded()
        ranked = np.c_[kind.wind_capacity_factor, kind.solar_capacity_factor][
            generation_mw(kind).argsort(kind="stable")
        ]
        means.append([part.mean(0) for part in np.array_split(ranked, POINTS_PER_DAY)])
    return np.array(means)[..., 0], np.array(means)[..., 1]
