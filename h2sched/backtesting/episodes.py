"""A history cut into the periods that a backtest replays."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from h2sched.backtesting.trading import Bidding
from h2sched.base.periods import Period, Sequel
from h2sched.contract import Terms
from h2sched.dispatch.benchmark import Benchmark, benchmark
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.conditions import Conditions
from h2sched.market.history import History
from h2sched.planning.briefs import Known
from h2sched.planning.outages import with_outages


@dataclass(frozen=True, eq=False)
class Episode:
    """A period with its days, and whatever is known of the time before it."""

    period: Period
    days: History
    past: Conditions
    continues: bool = False
    """Whether the plant enters it as it left the episode before, rather than cold and empty."""
    sequel: Sequel = field(default_factory=Sequel)
    later_days: Sequence[Conditions | None] = ()
    """What the plan of each day is shown of those that follow it."""
    bidding: Bidding | None = None
    opening_tank_kg: float = 0.0
    """What it finds in the tank, unless it `continues`."""

    @property
    def expected(self) -> Conditions:
        """Whoever bids has only a forecast of the price. A history's positions bind nobody."""
        days = replace(self.days.forecast, position_mw=None)
        if self.bidding:
            return replace(days, electricity_price=self.days.trading["electricity_price_forecast"])
        return days

    @property
    def known(self) -> Known:
        period, days = self.period, self.expected
        return Known(period, period.start, days, self.past, self.sequel, {}, self.later_days)

    def forecast(self, terms: Terms) -> Conditions:
        return with_outages(terms.outages, self.period.start, self.expected)

    def actual(self, terms: Terms) -> Conditions:
        return with_outages(terms.outages, self.period.start, self.days.actual)

    def benchmark(self, terms: Terms, settings: SolverSettings) -> Benchmark:
        period, days = self.period, self.actual(terms)
        return benchmark(
            terms, days, period.volume_kg, settings, period.start, self.opening_tank_kg
        )


def episodes_of(history: History, periods: Sequence[Period]) -> list[Episode]:
    """Periods that follow one another are one contract, which ends with the last of them."""
    episodes: list[Episode] = []
    sequel = Sequel()
    for period, earlier in zip(periods[::-1], [*periods[-2::-1], None], strict=False):
        eve = period.start - dt.timedelta(days=1)
        days, past = history.between(period.start, period.end), history.between(history.start, eve)
        continues = earlier is not None and earlier.end == eve
        episodes.append(Episode(period, days, past.forecast, continues, sequel))
        longer = Sequel(sequel.days + period.days, sequel.volume_kg + period.volume_kg)
        sequel = longer if continues else Sequel()
    return episodes[::-1]
