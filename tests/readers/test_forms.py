"""However a history is written down, it reads as the clean file does."""

import bz2
import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest

from h2sched.readers import read_history
from tests.readers.made_up import HEADER, ZONE, csv, digest, frame, local, read, xlsx, zipped


def lines(clean, change):
    heading, *rows = csv(local(clean)).splitlines()
    return "\n".join(change(heading, rows))


def headed(clean, heading):
    return csv(clean).replace(HEADER, heading)


def naive(clean):
    return clean.assign(time=clean["time"].dt.tz_localize(None))


def in_utc(clean):
    return clean.assign(time=clean["time"].dt.tz_convert("UTC"))


def split_time(clean, **parts):
    return pd.DataFrame(parts).join(clean.drop(columns="time"))


def periods(clean):
    dates = clean["time"].dt.date
    return split_time(clean, date=dates, period=dates.groupby(dates).cumcount() + 1)


def spaced_thousands(clean):
    prices = clean["electricity_price"].map("{:,.2f}".format).str.replace(",", "\xa0")
    return clean.assign(electricity_price=prices.str.replace(".", ","))


TEXT_FORMS = {
    "a byte-order mark": lambda c: csv(c).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda c: csv(c, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda c: csv(c).encode("utf-16-be"),
    "a Western code page": lambda c: f"Vindmøller på Læsø €\n{csv(c)}".encode("cp1252"),
    "a Cyrillic code page": lambda c: f"Цены и ветер за неделю\n{csv(c)}".encode("cp1251"),
    "CRLF": lambda c: csv(c).replace("\n", "\r\n"),
    "old Mac line ends": lambda c: csv(c).replace("\n", "\r"),
    "semicolons and decimal commas": lambda c: csv(c, sep=";", decimal=","),
    "quoted decimal commas": lambda c: csv(c, decimal=","),
    "spaces between thousands": lambda c: csv(spaced_thousands(c), sep=";", decimal=","),
    "a typographic minus": lambda c: csv(c).replace(",-", ",\N{MINUS SIGN}"),
    "each line in quotes": lambda c: lines(c, lambda h, rows: [f'"{r}"' for r in [h, *rows]]),
    "titles with dates": lambda c: f"Plant A\nFrom,2020-01-01\nTo,2020-02-01\n\n{csv(c)}",
    "a row of units": lambda c: headed(c, f"{HEADER}\n,EUR/MWh,EUR/kg,-"),
    "blank rows": lambda c: lines(c, lambda h, rows: ["", h, *(f"{r}\n,,,\n" for r in rows)]),
    "a totals row": lambda c: f"{csv(c)}Total,1,2,3\n",
    "daily figures below": lambda c: f"{csv(c)}\ntime,rain\n{c.time[0].date()},4\n",
    "files joined": lambda c: csv(c[:30]) + "\ufeff" + csv(c[20:]),
    "other headings": lambda c: headed(
        c, " TIME ,Electricity Price (EUR/MWh),HydrogenPrice,wind capacity factor [-]"
    ),
    "columns reversed": lambda c: csv(c[c.columns[::-1]]),
    "an index column": lambda c: c.to_csv(),
    "shuffled rows": lambda c: csv(c.sample(frac=1, random_state=0)),
    "local times": lambda c: csv(local(c)),
    "local times, newest first": lambda c: csv(local(c)[::-1]),
    "local times, each row twice": lambda c: csv(local(c).loc[c.index.repeat(2)]),
    "local times, sorted": lambda c: csv(local(c).sort_values("time", kind="stable")),
    "zone abbreviations": lambda c: csv(local(c, "%Y-%m-%d %H:%M %Z")),
    "UTC in the heading": lambda c: csv(local(in_utc(c))).replace("time", "Time (UTC)"),
    "UTC in the title": lambda c: f"All times are in UTC\n{csv(local(in_utc(c)))}",
    "dotted dates": lambda c: csv(local(c, "%d.%m.%y %H.%M")),
    "day first": lambda c: csv(local(c, "%d/%m/%Y %H:%M:%S")),
    "month first": lambda c: csv(local(c, "%m/%d/%Y %I:%M %p")),
    "month names": lambda c: csv(local(c, "%b %d, %Y %I:%M %p")),
    "digits alone": lambda c: csv(local(c, "%Y%m%d%H%M")),
    "Unix seconds": lambda c: csv(c.assign(time=c["time"].map(pd.Timestamp.timestamp))),
    "serial days": lambda c: csv(
        c.assign(
            time=((naive(c)["time"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).round(5)
        )
    ),
    "a date and a clock": lambda c: csv(split_time(c, date=c.time.dt.date, time=c.time.dt.time)),
    "a date and a period": lambda c: csv(periods(c)),
    "interval ends": lambda c: csv(
        c.assign(time=c["time"] + c["time"].diff().min()).rename(columns={"time": "End time"})
    ),
    "percent in the cells": lambda c: csv(
        c.assign(wind_capacity_factor=c["wind_capacity_factor"].map("{:.2%}".format))
    ),
    "cents per kWh": lambda c: csv(c.assign(electricity_price=c["electricity_price"] / 10)).replace(
        "electricity_price", "electricity_price [ct/kWh]"
    ),
}
OTHER_FORMS = {
    "gzip": lambda c: gzip.compress(csv(c).encode()),
    "bzip2": lambda c: bz2.compress(csv(c).encode()),
    "a zip of two parts": lambda c: zipped(b=csv(c[40:]), a=csv(c[:40]), README="Hello"),
    "a workbook": lambda c: xlsx(Notes=pd.DataFrame({"By": ["us"]}), Data=naive(c)),
    "Parquet": lambda c: c.set_index("time").to_parquet(),
    "Parquet in single precision": lambda c: (
        local(c).astype({"electricity_price": "float32"}).to_parquet()
    ),
    "JSON records": lambda c: c.to_json(orient="records", date_format="iso"),
    "JSON Lines": lambda c: c.to_json(orient="records", lines=True, date_format="iso"),
    "JSON by column": lambda c: c.set_index("time").to_json(date_format="iso"),
    "JSON by time": lambda c: c.set_index("time").to_json(orient="index", date_format="iso"),
    "JSON split": lambda c: c.to_json(orient="split", date_format="iso"),
    "JSON arrays, nested": lambda c: json.dumps({"history": local(c).to_dict("list")}),
    "JSON in a code fence": lambda c: f"```json\n{json.dumps(local(c).to_dict('list'))}\n```\n",
    "a frame with a time index": lambda c: c.set_index("time").rename_axis(None),
    "a frame of local times": naive,
    "a frame of objects": lambda c: c.astype(object),
    "a frame of text": lambda c: c.astype(str),
}
FORMS = TEXT_FORMS | OTHER_FORMS


@pytest.mark.parametrize(
    ("form", "first", "minutes"),
    [(form, "2024-10-26", 15) for form in FORMS]
    + [(form, "2024-03-30", 60) for form in FORMS if re.search("local|date|zone|ends", form)],
)
def test_a_history_across_a_clock_change_reads_the_same_in_each_form(form, first, minutes):
    clean = frame(first, 2, minutes)
    assert read(FORMS[form](clean)).digest() == digest(clean)


def test_a_history_that_turns_to_quarter_hours_comes_out_at_quarter_hours():
    hourly, fine = frame("2025-09-29", 2), frame("2025-10-01", 2, 15)
    repeated = hourly.set_index("time").reindex(frame("2025-09-29", 2, 15)["time"]).ffill()
    warnings = []
    history = read(csv(local(pd.concat([hourly, fine]))), notify=warnings.append)
    assert history.digest() == digest(pd.concat([repeated.reset_index(), fine]))
    assert "line 50: 'electricity_price' turns from 60 to 15 minutes" in warnings[0]


def test_the_optional_columns_are_carried():
    clean = frame().assign(wind_capacity_factor_actual=0.25, solar_capacity_factor=0.5)
    text = csv(clean.assign(**{"Availability (%)": 75}))
    history = read(text.replace("wind_capacity_factor_actual", "Wind capacity factor (actual)"))
    assert history.digest() == digest(clean.assign(availability=0.75))


def test_what_is_left_out_is_reported():
    clean, warnings = frame(), []
    untidy = clean.assign(availabilty=0.5)[3:]
    untidy.loc[untidy.index[-2:], "electricity_price"] = np.nan
    history = read(csv(untidy), notify=warnings.append)
    assert (str(history.start), str(history.end)) == ("2024-10-26", "2024-10-27")
    for expected in ("'availabilty'", "left out 2 row(s) after", "2024-10-25", "until 22:00"):
        assert any(expected in warning for warning in warnings), expected


def test_a_clean_file_reads_by_its_path_without_a_warning(tmp_path):
    path, warnings = tmp_path / "history.csv", []
    path.write_text(csv(frame()))
    assert read_history(str(path), ZONE, notify=warnings.append).digest() == digest(frame())
    assert warnings == []
