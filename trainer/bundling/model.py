"""Fit the bundled model: each part on those of the made-up sites that suit it."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import cycle

import numpy as np
from threadpoolctl import threadpool_limits

from h2sched.backtesting.episodes import Episode, episodes_of
from h2sched.backtesting.samples import fingerprint
from h2sched.base.periods import Period
from h2sched.base.quantities import FloatArray
from h2sched.contract import Terms
from h2sched.controllers.climate import Climate
from h2sched.controllers.fuzzy import PUBLISHED
from h2sched.controllers.hull import Hull
from h2sched.controllers.reservation import MEMORY_DAYS, ReservationPolicy
from h2sched.dispatch.benchmark import Benchmark, benchmark
from h2sched.dispatch.flows import SolverSettings
from h2sched.market.conditions import Conditions
from h2sched.market.history import History
from h2sched.model import FORMAT_VERSION, Model, Provenance
from trainer.bundling.fuzzy import earnings, sampled_examples
from trainer.bundling.sites import CALM_M_PER_S, TIMEZONE, TYPICAL_M_PER_S, YEARS, Site, draw_sites
from trainer.fitting.climate import fit_climate
from trainer.fitting.day_types import fit_day_types
from trainer.fitting.fuzzy import fit_fuzzy
from trainer.fitting.reservation import Variant, fit_weights, unfitted_policy

SEED = 0
CREDIT = "Made-up sites and prices from h2sched's own generator. No measured data."
_TERMS = Terms(timezone=TIMEZONE)
_VOLUME_KG = 48_000
"""The reference contract's. It is the sites' mean, and each owes the same share of its own wind."""
_VOLUME_FACTORS = (0.6, 0.8, 1.0, 1.2, 1.4)
_HULL_SHARE = 0.8
_CLIMATE_SITES = 2
"""The guard plans for the worst run that it has seen, and for a margin below that. In centuries
of weather the worst would be too rare to pay for."""


def fit_bundled_model() -> Model:
    sites = draw_sites(SEED)
    histories = [site.history() for site in sites]
    # One thread sums in the same order on any number of cores.
    with threadpool_limits(1):
        model = _fit(sites, histories)
    return model.sealed()


def data_digest(histories: Sequence[History]) -> str:
    return hashlib.sha256("".join(history.digest() for history in histories).encode()).hexdigest()


def _fit(sites: Sequence[Site], histories: Sequence[History]) -> Model:
    plant = _TERMS.plant
    yearly_kg = np.array([_yearly_production_kg(history) for history in histories])
    share = _VOLUME_KG / yearly_kg.mean()
    by_site = [_episodes(days, share * kg) for days, kg in zip(histories, yearly_kg, strict=True)]
    episodes = [episode for own in by_site for episode in own]
    bests = [
        benchmark(_TERMS, each.days.actual, each.period.volume_kg, SolverSettings())
        for each in episodes
    ]
    model = Model(
        format_version=FORMAT_VERSION,
        version="",
        currency="EUR",
        provenance=Provenance(
            data_digest=data_digest(histories),
            data_credit=CREDIT,
            timezone=TIMEZONE,
            years=tuple(YEARS),
            # No history will match these, so one year of each site is enough to show its prices.
            periods=tuple(
                fingerprint(own[0].days).model_copy(update={"fortnights": ()}) for own in by_site
            ),
            period="year",
            plant=plant.model_dump(),
            volume_kg=_VOLUME_KG,
            volume_share=round(share, 6),
            seed=SEED,
            restarts=1,
            fuzzy="trained",
            fuzzy_score=0,
            package_version=version("h2sched"),
        ),
        hull=_central_hull([best.hpa_kg for best in bests]),
        climate=fit_general_climate(sites),
        fuzzy=PUBLISHED,  # Replaced below, since the fits need the rest of the model.
        # Plans scale these days' wind as they do the climate's, so both are of the typical site.
        day_types=fit_day_types(plant, [site.history(TYPICAL_M_PER_S) for site in sites]),
    )
    model = _with_fuzzy(model, episodes, bests)
    return model.model_copy(update={"reservation": _reservation(model, episodes)})


def fit_general_climate(sites: Sequence[Site]) -> Climate:
    """A typical site's production, with a calm site's lulls, which are deeper for its mean."""
    typical, calm = (
        fit_climate(_TERMS.plant, stretches, sum(map(len, stretches)))
        for speed in (TYPICAL_M_PER_S, CALM_M_PER_S)
        for stretches in [[site.history(speed) for site in sites[:_CLIMATE_SITES]]]
    )
    return typical.model_copy(update={"run_ratios": calm.run_ratios})


def _yearly_production_kg(history: History) -> float:
    days = history.between(dt.date(YEARS.start, 1, 1), history.end).actual
    return float(_TERMS.plant.max_production_kg(days).sum()) / len(YEARS)


def _episodes(history: History, volume_kg: float) -> list[Episode]:
    periods = [Period(dt.date(year, 1, 1), dt.date(year, 12, 31), volume_kg) for year in YEARS]
    return episodes_of(history, periods)


def _central_hull(paths: Sequence[FloatArray]) -> Hull:
    """Around the years nearest an even pace. A hull around all of them would bound nothing."""

    def distance(path: FloatArray) -> float:
        return float(np.abs((path - path.mean()).cumsum()).max() / path.sum())

    return Hull.around(sorted(paths, key=distance)[: round(_HULL_SHARE * len(paths))])


def _with_fuzzy(model: Model, episodes: Sequence[Episode], bests: Sequence[Benchmark]) -> Model:
    days = Conditions.join([episode.days.forecast for episode in episodes])
    examples = sampled_examples(_TERMS, days, [best.hpa_kg for best in bests])
    common = [row for row, episode in enumerate(episodes) if episode.period.days == 365]
    revenue = np.array([bests[row].revenue.total.sum() for row in common])
    fuzzy = fit_fuzzy(
        earnings(_TERMS, model, examples, [episodes[row] for row in common], revenue), SEED
    )
    score = examples.error(fuzzy.infer(examples.inputs)) * _TERMS.plant.full_load_kg_per_h**2
    provenance = model.provenance.model_copy(update={"fuzzy_score": round(score, 3)})
    return model.model_copy(update={"fuzzy": fuzzy, "provenance": provenance})


def _reservation(model: Model, episodes: Sequence[Episode]) -> ReservationPolicy:
    """There are years enough to need no altered copies; only their volumes are varied."""
    variants = [
        Variant(
            1,
            replace(episode.period, volume_kg=factor * episode.period.volume_kg),
            episode.days.forecast,
            episode.past[-MEMORY_DAYS:],
        )
        for episode, factor in zip(episodes, cycle(_VOLUME_FACTORS))
    ]
    days = Conditions.join([variant.days for variant in variants])
    return fit_weights(_TERMS, model, unfitted_policy(_TERMS, days), variants, lambda: None)
