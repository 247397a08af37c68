"""What an operator should know about a day that was planned all the same."""

from collections.abc import Iterator

from h2sched.base.quantities import GRAM_KG
from h2sched.contract import Contract
from h2sched.market.conditions import Conditions
from h2sched.model import Model
from h2sched.planning.price_checks import price_warnings
from h2sched.planning.targets import NEGLIGIBLE_KG, Limit


def forecast_warnings(
    contract: Contract, model: Model, day: Conditions, past: Conditions | None
) -> Iterator[str]:
    """Signs of a broken feed or a wrong unit."""
    yield from price_warnings(contract, model, day, past)
    if contract.plant.solar_mw and not day.solar_capacity_factor.any():
        yield "The plant has solar_mw, but solar_capacity_factor is missing or zero all day."
    if day.solar_capacity_factor.any() and not contract.plant.solar_mw:
        yield "solar_capacity_factor has no effect, since the plant has no solar_mw."


def outage_warnings(forecast: Conditions, planned_on: Conditions) -> Iterator[str]:
    if (planned_on.availability < forecast.availability).any():
        left = planned_on.availability.max()
        extent = f"{left:.0%} of the electrolyser in service" if left else "the electrolyser off"
        yield f"The contract has an outage on this day, so it is planned with {extent}."


def shortfall_warnings(
    contract: Contract,
    hpa_kg: float,
    missing_kg: float,
    stages_kg: dict[Limit, float],
    open_days_after: float,
) -> Iterator[str]:
    if stages_kg["remaining"] < contract.min_daily_kg - GRAM_KG:
        yield (
            "The day is below the daily minimum, since the period's other days leave only "
            f"{stages_kg['remaining']:,.1f} kg of what the buyer takes."
        )
    elif hpa_kg < contract.min_daily_kg - GRAM_KG:
        yield (
            f"The day is {contract.min_daily_kg - hpa_kg:,.1f} kg below the daily minimum, since "
            "the plant can deliver no more."
        )
    outcome = "later days must make it up" if open_days_after else "no later day can make it up"
    if missing_kg:
        yield (
            f"Shortfall of {missing_kg:,.1f} kg against what keeps the period on course: the "
            f"plant can deliver {hpa_kg:,.1f} kg on this day, and {outcome}."
        )
    elif stages_kg["remaining"] > NEGLIGIBLE_KG >= stages_kg["production"]:
        yield (
            f"The plant can make nothing on this forecast, a shortfall of "
            f"{stages_kg['remaining']:,.1f} kg against the controller's target; {outcome}."
        )
