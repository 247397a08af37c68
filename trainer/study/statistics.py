"""From many years' outcomes to the figures that a contract is negotiated on."""

from collections.abc import Sequence

import numpy as np

from h2sched.backtesting.results import excess_of, share
from h2sched.base.quantities import GRAM_KG, FloatArray
from h2sched.plant import Plant
from trainer.study.documents import LargestVolume, Spread, StudyOptions, VolumeResult
from trainer.study.tasks import CandidateContract, Outcomes


def joined(parts: Sequence[Outcomes]) -> Outcomes:
    return Outcomes(
        revenue=np.hstack([part.revenue for part in parts]),
        delivered_kg=np.hstack([part.delivered_kg for part in parts]),
        max_production_kg=np.hstack([part.max_production_kg for part in parts]),
        deliverable_kg=np.hstack([part.deliverable_kg for part in parts]),
        upper_bound=any(part.upper_bound for part in parts),
    )


def rows(
    candidate: CandidateContract, years: Outcomes, free: Outcomes, mean_kg: float
) -> list[VolumeResult]:
    """`free` holds the same years with no contract."""
    terms, volume_kg = candidate.options, candidate.volume_kg
    shortfalls_kg = np.vectorize(terms.shortfall_kg)(volume_kg, years.delivered_kg)
    results = []

    def cost_per_kg(row: int) -> float | None:
        lost = (
            free.revenue[min(row, 1)]
            - years.revenue[row]
            + shortfalls_kg[row] * terms.shortfall_penalty_per_kg
        )
        total_kg = years.delivered_kg[row].sum()
        return (
            float(lost.sum() / total_kg)
            if total_kg > GRAM_KG and not terms.plant.market_share
            else None
        )

    for row, name in enumerate(("benchmark", *candidate.controllers)):
        revenue, delivered_kg, short_kg = (
            years.revenue[row],
            years.delivered_kg[row],
            shortfalls_kg[row],
        )
        short = short_kg > 0
        # Counting two years more of each kind keeps the error above zero where none ended short.
        smoothed = (short.sum() + 2) / (len(short) + 4)
        delivers = delivered_kg > GRAM_KG
        prices = (free.revenue[min(row, 1)] - revenue)[delivers] / delivered_kg[delivers]
        p10, p50, p90 = np.quantile(revenue, [0.1, 0.5, 0.9])
        shares = [found for found in map(share, revenue, years.revenue[0]) if found is not None]
        results.append(
            VolumeResult(
                electrolyser_mw=terms.plant.electrolyser_mw,
                volume_share=round(volume_kg / mean_kg, 9),
                volume_kg=volume_kg,
                controller=name,
                fulfillable=bool((shortfalls_kg[0] == 0).any()),
                chance_of_shortfall=short.mean(),
                chance_of_shortfall_error=np.sqrt(smoothed * (1 - smoothed) / (len(short) + 4)),
                mean_shortfall_kg=short_kg.sum() / max(short.sum(), 1),
                worst_shortfall_kg=short_kg.max(),
                revenue_p10=p10,
                revenue_p50=p50,
                revenue_p90=p90,
                share_of_benchmark=np.mean(shares) if shares else None,
                break_even_price_per_kg=prices.mean() if prices.size else None,
                break_even_price_p50_per_kg=np.median(prices) if prices.size else None,
                excess_cost=excess_of(cost_per_kg(row), cost_per_kg(0)),
                mean_hpa_income=np.mean([terms.income(volume_kg, kg) for kg in delivered_kg]),
                mean_shortfall_penalty=short_kg.mean() * terms.shortfall_penalty_per_kg,
            )
        )
    return results


def largest_volume(
    options: StudyOptions, results: Sequence[VolumeResult], free: Outcomes, mean_kg: float
) -> LargestVolume:
    risk = 1 - options.confidence
    volumes_kg = free.deliverable_kg / (1 - options.tolerance_fraction)
    may_fail = int(risk * len(volumes_kg) + 1e-9)
    volume_kg = np.sort(volumes_kg)[may_fail]
    random = np.random.default_rng(options.seed)
    again_kg = [np.sort(random.choice(volumes_kg, len(volumes_kg)))[may_fail] for _ in range(400)]
    safe = [row for row in results if row.chance_of_shortfall <= risk + 1e-12]
    return LargestVolume(
        electrolyser_mw=results[0].electrolyser_mw,
        volume_kg=volume_kg,
        volume_error_kg=np.std(again_kg),
        volume_share=volume_kg / mean_kg,
        studied_kg={
            name: max((row.volume_kg for row in safe if row.controller == name), default=None)
            for name in options.controllers
        },
    )


def spread(plant: Plant, real_kg: FloatArray, drawn: Outcomes) -> Spread:
    return Spread(
        electrolyser_mw=plant.electrolyser_mw,
        real_mean_kg=real_kg.mean(),
        real_deviation_kg=real_kg.std(ddof=1) if len(real_kg) > 1 else 0.0,
        drawn_mean_kg=drawn.max_production_kg.mean(),
        drawn_deviation_kg=drawn.max_production_kg.std(ddof=1),
    )
