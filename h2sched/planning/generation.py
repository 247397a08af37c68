"""What the site's wind and sun will generate, which under certification limits what it may draw."""

import datetime as dt
from functools import lru_cache

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.planning.climate import Climate, Production
from h2sched.planning.guard import trusted_kg
from h2sched.plant import Plant

OUTCOMES = 20


class Generation:
    def __init__(self, climate: Climate, plant: Plant, site_scale: float) -> None:
        def up_to(limit_mw: float) -> Production | None:
            """A plant that turns each megawatt hour into a kilogram counts generation."""
            most_mw = min(plant.wind_mw + plant.solar_mw, limit_mw)
            if most_mw < 1e-6:
                return None
            sizes = {
                "wind_mw": plant.wind_mw,
                "solar_mw": plant.solar_mw,
                "electrolyser_mw": most_mw,
            }
            return Production(
                climate, Plant(**sizes, specific_energy_kwh_per_kg=1000), site_scale=site_scale
            )

        export_mw = np.inf if plant.export_limit_mw is None else plant.export_limit_mw
        self._exported = up_to(export_mw)
        self._used = up_to(export_mw + plant.electrolyser_mw * plant.generation_on_site)

    def trusted_mwh(self, first: dt.date, days: int, *, with_margin: bool) -> float:
        """What those days are trusted to repay of a debt, if need be by drawing nothing.

        That is as much as the calmest such run in history, or `with_margin` what the guard trusts.
        """
        if not (days and self._exported):
            return 0.0
        loads = self._exported.usual_loads(first, days)[::-1]
        if with_margin:
            return float(trusted_kg(self._exported, loads, np.ones(days), np.zeros(days))[-1])
        return days * float(self._exported.least_daily_kg(loads)[-1])

    def outcomes_mwh(self, first: dt.date, days: int) -> FloatArray:
        """Equally likely totals of those days."""
        if not (days and self._used):
            return np.zeros(OUTCOMES)
        daily_mwh = self._used.daily_quantiles_kg(self._used.usual_loads(first, days))
        shares = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
        return days * np.interp(shares, np.linspace(0, 1, len(daily_mwh)), daily_mwh)


generation = lru_cache(maxsize=256)(Generation)
