"""Bounded fuzzy logic control: a flow from the day's mean prices and wind."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.controllers.briefing import Briefing
from h2sched.controllers.fuzzy import INPUTS, FuzzyController
from h2sched.controllers.protocol import Proposal, Reasons
from h2sched.market.conditions import Conditions
from h2sched.market.series import SERIES
from h2sched.plant import Plant

if TYPE_CHECKING:
    from h2sched.model import Model


def daily_inputs(days: Conditions, exchange_rate: float = 1.0) -> FloatArray:
    """Each day's mean of each of `INPUTS`, with prices in the model's currency."""
    means = [
        days.daily_mean(getattr(days, name)) / (exchange_rate if SERIES[name].is_price else 1)
        for name in INPUTS
    ]
    # Summation order must not decide on which side of a corner a flat price falls.
    return np.array(means).round(9)


@dataclass(frozen=True, eq=False)
class _Signals(Arrays):
    flow_kg_per_h: FloatArray
    """NaN where no rule fires."""
    rule_strengths: FloatArray


@dataclass(frozen=True)
class Bflc:
    fuzzy: FuzzyController
    plant: Plant
    exchange_rate: float

    model_part: ClassVar[str | None] = "fuzzy"
    memory_days: ClassVar[int] = 0
    keeps_to_hull: ClassVar[bool] = True
    paces_by_values: ClassVar[bool] = False
    target_is_due: ClassVar[bool] = False

    @classmethod
    def from_model(cls, model: Model, plant: Plant, exchange_rate: float) -> Self:
        return cls(model.fuzzy, plant, exchange_rate)

    def signals(self, timeline: Conditions, day: FloatArray) -> _Signals:
        strengths = self.fuzzy.strengths(daily_inputs(timeline[-len(day) :], self.exchange_rate))
        return _Signals(self.plant.full_load_kg_per_h * self.fuzzy.conclude(strengths), strengths.T)

    def raw_target_kg(self, briefing: Briefing, delivered_kg: FloatArray) -> FloatArray:
        flow_kg_per_h = briefing.signals.flow_kg_per_h
        return np.where(np.isnan(flow_kg_per_h), briefing.even_kg, flow_kg_per_h * briefing.hours)

    def explain(self, proposal: Proposal) -> Reasons:
        rules = self.fuzzy.fired_rules(proposal.briefing.signals.rule_strengths[0])
        amount = f"{proposal.raw_kg:,.1f} kg"
        if not rules:
            return Reasons(f"no rule covers such a day, so the even pace of {amount} applies")
        inputs = {
            "electricity_price": f"a {rules[0].electricity_price} power price",
            "hydrogen_price": f"a {rules[0].hydrogen_price} hydrogen price",
            "wind_capacity_factor": f"{rules[0].wind_capacity_factor} wind",
        }
        *first, last = [text for name, text in inputs.items() if SERIES[name].needed_by(self.plant)]
        listed = f"{', '.join(first)} and {last}" if first else last
        return Reasons(f"with {listed}, the rules suggest {amount}", rules)
