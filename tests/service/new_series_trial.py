"""Run by test_series.py in a copy of the source whose list has the series `water_price`."""

import datetime as dt

from h2sched.readers import read_days, read_history
from h2sched.readers.day_sheet import DaySheet
from service.backtests.archive import freeze, thaw
from tests.service.calls import (
    ZONE,
    as_columns,
    in_process,
    made_up_frame,
    ok,
    post_day,
    put_contract,
    refused,
)

PATH = "/contracts/plant-a/history"
past = made_up_frame("2026-12-30", "2026-12-31").assign(water_price=3.0)

with in_process("sqlite:///ledger.db") as client:
    ok(put_contract(client))
    assert ok(post_day(client))["inputs"]["water_price"] is None
    ok(post_day(client, "2027-01-02", water_price=2))
    assert ok(client.get("/schedule/2027-01-02"))["inputs"]["water_price"] == [2] * 24
    assert "negative" in refused(post_day(client, water_price=-2), 422, "water_price")
    assert ok(post_day(client, "2027-01-02", water_price=4))["revision"] == 2
    ok(client.put(PATH, json=as_columns(past)))
    assert ok(client.get(PATH))["water_price"] == [3] * 48

file = past.rename(columns={"water_price": "Water price (EUR/t)"}).to_csv(index=False)
assert (thaw(freeze(read_history(file.encode(), ZONE))).forecast.water_price == 0.003).all()
sheet = DaySheet(dt.date(2027, 1, 1), ZONE, ["electricity_price"])
(pasted,) = read_days(b"Price\tWater price\n40\t2", ZONE, sheet=sheet)
assert (pasted.conditions.water_price == 2).all()
