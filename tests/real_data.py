"""The real market data that lies beside a developer's checkout, and may not be redistributed."""

import os
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from h2sched.market.history import History

SHARED = Path(__file__).resolve().parents[2] / "shared"
ZONES = {
    "dk1": "Europe/Copenhagen",
    "dk2": "Europe/Copenhagen",
    "de": "Europe/Berlin",
    "gb": "Europe/London",
    "be": "Europe/Brussels",
    "fi": "Europe/Stockholm",  # The auction's days, in which the files are cut.
}
VOLUMES_KG = {"dk1": 48_000, "de": 41_000, "gb": 33_000}
NINE_FILES = [
    f"{market}_{price}" for market in VOLUMES_KG for price in ("annual", "trailing", "flat")
]


def unavailable(reason):
    """Skip for want of something on this machine, which CI must always have."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        unavailable(f"the real data file {relative} is not beside this checkout")
    return path


@cache
def real_frame(name):
    return pd.read_csv(shared_file(f"data/{name}.csv.gz"), parse_dates=["time"])


@cache
def real_history(name):
    return History.from_frame(real_frame(name), ZONES[name.split("_")[0]])
