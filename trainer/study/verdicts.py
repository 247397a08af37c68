"""What a study found, in sentences."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from h2sched.base.periods import MONTHS
from h2sched.reports.wording import amount, count, flow, percent
from trainer.study.documents import LargestVolume, Relaxation, Study, VolumeResult
from trainer.study.statistics import is_safe


def verdicts(study: Study) -> Iterator[str]:
    tanks = len({row.storage_kg for row in study.results}) > 1
    for spread in study.production:
        size_mw = spread.electrolyser_mw
        for largest in study.largest_volumes:
            if largest.electrolyser_mw == size_mw:
                plant = f"{size_mw:g} MW" + f" and {tank(largest.storage_kg)}" * tanks
                yield f"With {plant}, {_largest(largest, study)}"
        rows = [r for r in study.results if r.electrolyser_mw == size_mw and tanks]
        by_volume = attrgetter("volume_kg")
        for _, own in groupby(sorted(rows, key=by_volume), by_volume):
            yield _tanks([row for row in own if row.controller != "benchmark"], study)
        yield (
            f"Its yearly production is {amount(spread.drawn_mean_kg)} kg with a standard deviation "
            f"of {amount(spread.drawn_deviation_kg)} in {count(study.scenarios, 'drawn year')}, "
            f"and {amount(spread.real_mean_kg)} kg with {amount(spread.real_deviation_kg)} in "
            f"{count(len(study.years), 'real year')}."
        )
    if study.relaxation:
        yield _relaxed(study.relaxation)


def tank(storage_kg: float) -> str:
    return f"a tank of {storage_kg:,g} kg" if storage_kg else "no tank"


def _flow(kg_per_h: float) -> str:
    return flow(float(f"{kg_per_h:.4g}"))


def _largest(largest: LargestVolume, study: Study) -> str:
    often = f"in {100 * study.confidence:g} % of years"
    share = f"(one standard error), {percent(largest.volume_share, 0)} of mean production."
    if largest.flow_kg_per_h is not None:
        error = largest.flow_kg_per_h * largest.volume_error_kg / (largest.volume_kg or 1)
        return (
            f"the largest flow that never fails {often} is {_flow(largest.flow_kg_per_h)} "
            f"± {error:.2f} {share}"
        )
    studied = "; ".join(
        f"{name} {f'{amount(kg)} kg' if kg else 'none'}" for name, kg in largest.studied_kg.items()
    )
    each = f" a {study.period}" * (study.period != "year")
    return (
        f"the largest volume fulfilled {often} is {amount(largest.volume_kg)} kg{each} "
        f"± {amount(largest.volume_error_kg)} {share} "
        f"The largest studied volume that is as safe: {studied}."
    )


def _tanks(rows: Sequence[VolumeResult], study: Study) -> str:
    """`rows` are one contract's. Each tank counts with its cheapest controller that is safe."""
    first, prices = rows[0], dict[float, float]()
    for row in rows:
        if is_safe(row, study.confidence) and (price := row.break_even_price_per_kg) is not None:
            prices[row.storage_kg] = min(price, prices.get(row.storage_kg, price))
    contract = f"{amount(first.volume_kg)} kg a {study.period}"
    contract = _flow(first.flow_kg_per_h) if first.flow_kg_per_h else contract
    often = f"in {100 * study.confidence:g} % of years"
    if not prices:
        return f"None of the studied tanks fulfils {contract} {often}."
    (least_kg, least_price), *larger = prices.items()
    yearly_kg = first.volume_kg * 12 / MONTHS[study.period]
    savings = " and ".join(
        f"{amount((least_price - price) * yearly_kg)} {study.currency} with {storage_kg:,g} kg"
        for storage_kg, price in larger
    )
    return (
        f"Of the sizes studied, {contract} is first fulfilled {often} with {tank(least_kg)}."
        + f" A larger tank saves, each year and before its own cost, {savings}." * bool(larger)
    )


def _relaxed(found: Relaxation) -> str:
    return (
        "These figures are from a relaxation: the plant was run without "
        f"{', '.join(found.left_out)}, and its revenue was corrected by up to "
        f"{percent(found.correction)} of the contract's cost from "
        f"{count(found.check_years, 'year')} of the real plant. That leaves an error of "
        f"{percent(found.error)} in a year's cost, and of {percent(found.delivery_error)} in a "
        "period's deliveries. --exact runs the real plant on every year."
    )
