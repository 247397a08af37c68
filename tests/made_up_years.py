"""Synthetic histories, for tests that need no real data."""

import datetime as dt
from functools import cache

from h2sched.market.history import History
from h2sched.market.synthetic import synthetic_frame

ZONE = "Europe/Copenhagen"


@cache
def made_up_frame(first_year=2021, last_year=2022, seed=1):
    return synthetic_frame(dt.date(first_year, 1, 1), dt.date(last_year, 12, 31), ZONE, seed)


@cache
def made_up_history(*arguments):
    return History.from_frame(made_up_frame(*arguments), ZONE)


def rows_of(found, controller):
    return [row for row in found.results if row.controller == controller]
