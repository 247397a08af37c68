"""Histories with made-up values, and the ways of writing them down."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from h2sched.base.errors import InputError
from h2sched.market.history import History
from h2sched.readers import ReadOptions, read_history

ZONE = "Europe/Copenhagen"
HEADER = "time,electricity_price,hydrogen_price,wind_capacity_factor"


def frame(first="2024-10-25", days=4, minutes=60, zone=ZONE, seed=0):
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    times = pd.date_range(first, end, freq=f"{minutes}min", tz=zone, inclusive="left")
    random = np.random.default_rng(seed)
    values = {
        "electricity_price": random.normal(200, 500, len(times)).round(2),
        "hydrogen_price": random.uniform(1, 5, len(times)).round(3),
        "wind_capacity_factor": random.uniform(0, 1, len(times)).round(4),
    }
    return pd.DataFrame({"time": times, **values})


def local(clean, pattern="%Y-%m-%d %H:%M"):
    return clean.assign(time=clean["time"].dt.strftime(pattern))


def csv(table, **layout):
    return table.to_csv(index=False, lineterminator="\n", **layout)


def xlsx(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for title, table in sheets.items():
            table.to_excel(writer, sheet_name=title, index=False)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def digest(clean, zone=ZONE):
    """What the reader must arrive at, found without it."""
    return History.from_frame(clean, zone).digest()


def read(content, zone=ZONE, notify=None, **options):
    source = content.encode() if isinstance(content, str) else content
    return read_history(source, zone, name="h.csv", options=ReadOptions(**options), notify=notify)


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return str(caught.value)


def with_cell(table, row, column, text):
    changed = table.astype(object)
    changed.loc[row, column] = text
    return changed
