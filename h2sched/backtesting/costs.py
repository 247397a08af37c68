"""What a period's deliveries cost, for plants whose revenue says little about their control."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from h2sched.backtesting.episodes import Episode, benchmarks_of
from h2sched.backtesting.replay import Run
from h2sched.backtesting.stock import StockPrices, stock_value
from h2sched.base.quantities import GRAM_KG
from h2sched.contract import Terms
from h2sched.dispatch import merit_order
from h2sched.dispatch.benchmark import Benchmark
from h2sched.dispatch.flows import SolverSettings
from h2sched.dispatch.revenue import revenue


def free_revenues(
    terms: Terms, episodes: Sequence[Episode], settings: SolverSettings
) -> list[float]:
    """What the same plant would earn in each episode with no contract, and so no nomination."""
    plant = terms.plant
    if not (plant.market_share or plant.battery_mwh):
        days = [episode.actual(terms) for episode in episodes]
        idle = (merit_order.dispatch(plant, each, np.zeros(len(each))) for each in days)
        return [float(revenue(plant, *each).total.sum()) for each in zip(days, idle, strict=True)]
    # Saying that the stacks have nothing to run for spares the solver most of its model.
    in_service = float(bool(plant.market_share))

    def without_contract(episode: Episode) -> Episode:
        days = episode.days.forecast
        days = replace(days, nomination_kg_per_h=None, availability=days.availability * in_service)
        period = replace(episode.period, volume_kg=0.0)
        return replace(
            episode, period=period, days=replace(episode.days, forecast=days), opening_tank_kg=0.0
        )

    free = Terms(timezone=terms.timezone, plant=plant, outages=terms.outages)
    bests = benchmarks_of(free, list(map(without_contract, episodes)), settings)
    return [float(best.revenue.total.sum()) for best in bests]


@dataclass(frozen=True)
class Account:
    """One period under one controller, or with perfect foresight."""

    terms: Terms
    volume_kg: float
    delivered_kg: float
    earned: float
    """Market revenue, with stocks credited, less the cost of any hydrogen that is not certified."""

    @classmethod
    def of(
        cls, terms: Terms, volume_kg: float, run: Run | Benchmark, prices: StockPrices
    ) -> "Account":
        earned = float(run.revenue.total.sum()) + stock_value(run, prices)
        if terms.certification and run.certified:
            lost_kg = (run.certified.hydrogen_kg - run.certified.certified_kg).sum()
            earned -= float(lost_kg) * (terms.certification.uncertified_cost_per_kg or 0.0)
        return cls(terms, volume_kg, float(run.hpa_kg.sum()), earned)

    @property
    def penalty(self) -> float:
        shortfall_kg = self.terms.shortfall_kg(self.volume_kg, self.delivered_kg)
        return shortfall_kg * self.terms.shortfall_penalty_per_kg

    @property
    def net(self) -> float:
        """With the HPA's income and its penalty."""
        return self.earned + self.terms.income(self.volume_kg, self.delivered_kg) - self.penalty

    @property
    def merit(self) -> float:
        """What the benchmark makes the most of: it weighs any price for falling short."""
        if not self.terms.may_fall_short:
            return self.earned
        undelivered_kg = max(self.volume_kg - self.delivered_kg, 0)
        return self.earned - self.terms.price_per_kg * undelivered_kg - self.penalty

    def cost_per_kg(self, without_contract: float, *, with_penalty: bool = False) -> float | None:
        if self.delivered_kg < GRAM_KG:
            return None
        return (without_contract - self.earned + self.penalty * with_penalty) / self.delivered_kg
