"""What a study is asked, and the document it answers with."""

from typing import Annotated, Literal

from pydantic import Field

from h2sched.base.quantities import NonNegative, Positive, Record
from h2sched.contract import ControllerName, Currency, Terms


class StudyOptions(Terms):
    volume_shares: Annotated[
        tuple[Annotated[float, Field(ge=0.001, le=10)], ...], Field(min_length=1)
    ] = (0.2, 0.4, 0.6)
    """Of each plant's mean yearly maximum production."""
    candidate_volumes_kg: tuple[NonNegative, ...] | None = None
    """Yearly volumes to compare instead of the shares. The terms' own volumes are not used."""
    electrolyser_sizes_mw: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    controllers: Annotated[tuple[ControllerName, ...], Field(min_length=1)] = (
        "steady",
        "bflc",
        "reservation",
    )
    fuzzy: Literal["trained", "published"] = "trained"
    scenarios: Annotated[int, Field(ge=2, le=100_000)] = 200
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.95
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    currency: Currency = "EUR"


class VolumeResult(Record):
    electrolyser_mw: float
    volume_share: float
    volume_kg: float
    controller: ControllerName | Literal["benchmark"]
    fulfillable: bool
    """False where even perfect foresight ends short in every year."""
    chance_of_shortfall: float
    chance_of_shortfall_error: float
    """Standard error from the number of years drawn."""
    mean_shortfall_kg: float
    """Over the years that end short."""
    worst_shortfall_kg: float
    revenue_p10: float
    """Yearly market revenue that a tenth of the years stay below."""
    revenue_p50: float
    revenue_p90: float
    share_of_benchmark: float | None
    break_even_price_per_kg: float | None
    """Market revenue given up per delivered kilogram against no contract: the years' mean."""
    break_even_price_p50_per_kg: float | None
    excess_cost: float | None = None
    """Of all years together, with penalties. Only for a plant with no hydrogen market."""
    mean_hpa_income: float
    mean_shortfall_penalty: float


class LargestVolume(Record):
    """The most that is fulfilled at the study's confidence by a plant of one size."""

    electrolyser_mw: float
    volume_kg: float
    """When every kilogram goes to the HPA until it is met, which needs no foresight."""
    volume_error_kg: float
    """Standard error from the number of years drawn."""
    volume_share: float
    studied_kg: dict[ControllerName, float | None]
    """The largest of the studied volumes that each controller fulfilled that often."""


class Spread(Record):
    """Yearly maximum production in the real years and in the drawn ones."""

    electrolyser_mw: float
    real_mean_kg: float
    real_deviation_kg: float
    drawn_mean_kg: float
    drawn_deviation_kg: float


class Study(Record):
    currency: str
    years: list[str]
    scenarios: int
    seed: int
    confidence: float
    results: list[VolumeResult]
    """One row per electrolyser size, volume and controller, `benchmark` among them."""
    largest_volumes: list[LargestVolume]
    production: list[Spread]
    warnings: list[str]
