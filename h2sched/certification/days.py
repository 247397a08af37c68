"""What each day of a run contributes to its certified hydrogen."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from h2sched.base.quantities import Arrays, FloatArray
from h2sched.certification.accounting import Usage, account
from h2sched.certification.battery import Battery
from h2sched.certification.hours import hours_of
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions
from h2sched.plant import Plant


@dataclass(frozen=True, eq=False)
class Certified(Arrays):
    """By day."""

    hydrogen_kg: FloatArray
    certified_kg: FloatArray
    failed_kg: FloatArray


def certified_days(
    rules: Certification, first: dt.date, days: Conditions, usage: Usage, plant: Plant
) -> Certified:
    """The battery starts empty."""
    hours = hours_of(rules, first, days)
    found = account(rules, hours, usage, Battery(plant.battery_mwh, plant.one_way_efficiency))
    by_hour = Certified(found.hydrogen_kg, found.certified_kg, found.failed_kg)
    return by_hour.map(lambda kg: np.bincount(hours.day, kg, len(days)).astype(np.float64))
