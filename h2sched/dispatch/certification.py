"""The component of the formulation that keeps a plan's hydrogen certified."""

import numpy as np

from h2sched.dispatch.builder import Builder
from h2sched.dispatch.case import Case
from h2sched.dispatch.operating_points import most_load_mw


def add_certification(model: Builder, case: Case) -> None:
    """Generation less what is drawn is `spare_mwh`, and may be negative in an interval.

    It may not be over a strict hour, nor over a month by more than the credit. Power that does
    not qualify makes up the difference, at its cost and within the emission limit.
    """
    if (matching := case.matching) is None:
        return
    plant, intervals, hours = case.plant, case.intervals, matching.hours
    generation_mwh = plant.generation_mw(intervals) * intervals.hours
    most_mwh = (
        most_load_mw(plant, intervals) + plant.standby_mw + plant.battery_mw
    ) * intervals.hours
    hourly, mixes = hours.hourly[hours.of_interval], matching.unmatched_mwh_per_kg > 0
    # An hour's own generation matches it first, so one that may fall short offers the month none.
    alone = hourly & mixes & (generation_mwh < most_mwh)
    most_unmatched_mwh = np.where(
        hourly, most_mwh * alone, matching.unmatched_mwh_per_kg * case.max_production_kg
    )
    spare = model.variable(
        "spare_mwh", lower=-most_mwh, upper=(generation_mwh + most_unmatched_mwh) * ~alone
    )
    per_month = tuple(np.bincount(hours.month, hours.lengths).astype(int).tolist())
    per_hour = tuple(hours.lengths.tolist())
    matched, in_month = spare, model.summed(spare, per_month, "month")
    if mixes.any():
        unmatched = model.variable("unmatched_mwh", upper=most_unmatched_mwh)
        earlier = model.variable(
            "unmatched_earlier_mwh", upper=matching.tolerated_mwh, interval=None
        )
        borne = model.times(matching.unmatched_mwh_per_kg, model["hydrogen_kg"])
        model.constrain(
            "emission_limit", model.summed(unmatched - borne, per_hour, "hour"), at_most=0
        )
        for name in ("unmatched_mwh", "unmatched_earlier_mwh"):
            model.credit(name, -_cost_per_mwh(case))
        matched, in_month = spare - unmatched, in_month + earlier
    model.constrain("spare", matched - model["export_mwh"] + model["import_mwh"], at_most=0)
    if plant.battery_mwh:
        # What the battery exports was matched as it charged, and is no generation.
        generated = model["wind_used_mwh"] + model["solar_used_mwh"]
        model.constrain("spare_generation", matched - generated, at_most=0)
    # A debt that cannot be repaid even by standing still is repaid as far as it can be.
    limit_mw = np.inf if plant.export_limit_mw is None else plant.export_limit_mw
    exportable_mwh = np.minimum(generation_mwh, limit_mw * intervals.hours) * ~alone
    least_mwh = np.where(hours.strict, 0.0, -np.inf)
    least_mwh[0] += min(-matching.opening_spare_mwh, exportable_mwh[: per_hour[0]].sum())
    model.constrain("hourly_matching", model.summed(spare, per_hour, "hour"), at_least=least_mwh)
    most_repaid_mwh = (1 - 1e-9) * exportable_mwh.sum() + matching.tolerated_mwh
    model.constrain(
        "monthly_matching", in_month, at_least=min(-matching.credit_mwh, most_repaid_mwh)
    )
    if case.closing:
        risk = matching.risk
        most_lacking_mwh = np.maximum(risk.lacking_mwh, 0) + most_mwh.sum()
        lacking = model.variable(
            "lacking_mwh", upper=most_lacking_mwh, interval=None, outcome=len(risk.lacking_mwh)
        )
        # A kilogram in the tank spares the later days as much generation as it took.
        stock = model.times(plant.mwh_per_kg, model["kept_kg"]).sum()
        model.constrain("later_days", lacking + in_month.sum() + stock, at_least=risk.lacking_mwh)
        model.credit("lacking_mwh", -risk.cost_per_mwh)


def _cost_per_mwh(case: Case) -> float:
    """A trifle at least, so that power which qualifies is used first."""
    assert case.matching
    trifle = 1e-5 * (np.abs(case.intervals.electricity_price).mean() or 1)
    return float(
        max((case.matching.rules.uncertified_cost_per_kg or 0.0) / case.plant.mwh_per_kg, trifle)
    )
