"""The reservation controller: name a price per kilogram, and deliver what costs less."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from h2sched.conditions import Conditions
from h2sched.controllers.position import Briefing
from h2sched.plant import Plant
from h2sched.quantities import FloatArray, Positive, Record

MEMORY_DAYS = 365


class ReservationPolicy(Record):
    usual_cost_per_kg: Positive


@dataclass(frozen=True)
class Reservation:
    policy: ReservationPolicy
    plant: Plant
    exchange_rate: float
    memory_days: int = MEMORY_DAYS
