"""Bounded fuzzy logic control: a flow from the day's mean prices and wind."""

from dataclasses import dataclass

import numpy as np

from h2sched.conditions import Conditions
from h2sched.controllers.fuzzy import FuzzyController
from h2sched.controllers.position import Briefing
from h2sched.quantities import FloatArray


def daily_inputs(days: Conditions, exchange_rate: float = 1.0) -> FloatArray:
    """The fuzzy inputs, shape `(3, days)`, with prices in the model's currency."""
    return np.array(
        [
            days.daily_mean(days.electricity_price) / exchange_rate,
            days.daily_mean(days.hydrogen_price) / exchange_rate,
            days.daily_mean(days.wind_capacity_factor),
        ]
    ).round(9)  # Summation order must not decide on which side of a corner a flat price falls.


@dataclass(frozen=True)
class Bflc:
    fuzzy: FuzzyController
    full_load_kg_per_h: float
    exchange_rate: float
    memory_days: int = 0

    def survey(self, timeline: Conditions, day: FloatArray) -> FloatArray:
        """The mean flow in kg/h, NaN where no rule fires; then how far each rule fires."""
        strengths = self.fuzzy.strengths(daily_inputs(timeline[-len(day) :], self.exchange_rate))
        return np.vstack([self.full_load_kg_per_h * self.fuzzy.conclude(strengths), strengths]).T

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        flow_kg_per_h = briefing.signals[..., 0]
        return np.where(np.isnan(flow_kg_per_h), briefing.even_kg, flow_kg_per_h * briefing.hours)
