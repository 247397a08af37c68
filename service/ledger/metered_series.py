"""Refuse metered series that cannot be true."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from h2sched.base.errors import InputError
from h2sched.base.messages import mention
from h2sched.contract import Contract
from h2sched.market.day import STEPS_MINUTES, day_minutes
from service.certification.usage import by_hour
from service.ledger.documents import MeteredSeries

_LEAST_MWH_PER_KG = 0.025
"""No plant that can be described takes less."""


def check_series(
    contract: Contract, date: dt.date, series: Mapping[str, list[float]], *, planned: bool
) -> None:
    minutes, plant = day_minutes(date, contract.timezone), contract.plant
    steps = {minutes // step: step for step in STEPS_MINUTES if minutes % step == 0}
    for name, values in series.items():
        if len(values) not in steps:
            lengths = ", ".join(f"{count} ({step} min)" for count, step in steps.items())
            raise InputError(
                f"has {len(values)} values, but {date} is {minutes / 60:g} hours long in "
                f"{contract.timezone}; send {lengths}",
                name,
            )
    for name in MeteredSeries.model_fields if series and not planned else ():
        if name not in series:
            raise InputError(f"is required beside the other series, since {date} has no plan", name)
    if not {"drawn_mwh", "hydrogen_kg"} <= series.keys():
        return
    drawn_mwh, made_kg = (
        by_hour(series[name], minutes / 60) for name in ("drawn_mwh", "hydrogen_kg")
    )
    if not plant.battery_mwh and (powerless := (made_kg > 0) & (drawn_mwh == 0)).any():
        hour = int(powerless.argmax())
        raise InputError(
            f"has {made_kg[hour]:g} kg in hour {hour + 1} of the day, in which "
            + mention("drawn_mwh")
            + " has no power; check that the two are in step",
            "hydrogen_kg",
        )
    if _LEAST_MWH_PER_KG * made_kg.sum() > np.sum(drawn_mwh) + plant.battery_mwh:
        raise InputError(
            f"comes to {made_kg.sum():,.1f} kg, more than the {drawn_mwh.sum():,.3f} MWh of "
            + mention("drawn_mwh")
            + " can make; check their units",
            "hydrogen_kg",
        )
