"""Kinds of layout that markets and loggers write, as functions of a few days' prices."""

import json

import numpy as np
import pandas as pd

from tests.readers.made_up import csv, frame, xlsx

CHICAGO = "America/Chicago"
DAYS = {"spring": "2024-03-09", "autumn": "2024-11-02"}


def prices(first, minutes=60):
    """With the parts of each row's local time."""
    clean = frame(first, 3, minutes, CHICAGO)
    time = clean["time"].dt
    wall = time.tz_localize(None)
    return pd.DataFrame(
        {
            "time": clean["time"],
            "wall": wall,
            "date": time.strftime("%Y-%m-%d"),
            "hour": time.hour,
            "count": wall.groupby(time.date).cumcount() + 1,
            "again": wall.duplicated(),
            "price": clean["electricity_price"],
        }
    )


def table(p, **columns):
    return csv(pd.DataFrame(columns).assign(price=p["price"]))


def stamps(times, pattern="%Y-%m-%d %H:%M"):
    return times.dt.strftime(pattern)


def in_zone(p, zone):
    return stamps(p["time"].dt.tz_convert(zone))


def step(p):
    return p["time"].diff().min()


def across(p, labels):
    wide = p.assign(label=labels).pivot(index="date", columns="label", values="price")
    order = sorted(wide, key=lambda label: (int("".join(filter(str.isdigit, label))), label))
    return wide[order].assign(Average=50.0).reset_index()


def days_across(p):
    return p.pivot(index="count", columns="date", values="price").reset_index(names="Hour")


def ranges(p):
    return stamps(p["wall"], "%H:%M") + " - " + stamps(p["wall"] + step(p), "%H:%M")


def lettered(p):
    return "Hour " + (p["hour"] + 1).astype(str) + np.where(p["again"], "B", "")


def records(p, shift=0):
    return [
        {"time": t.isoformat(), "price": v + shift}
        for t, v in zip(p["time"], p["price"], strict=True)
    ]


def stacked(p, name, other, own, **more):
    parts = [
        pd.DataFrame({"time": p["time"], name: label, **more, "price": p["price"] + shift})
        for label, shift in ((other, 9), (own, 0))
    ]
    return csv(pd.concat(parts).sort_index(kind="stable"))


HOURLY = {
    "year, month, day and hour": lambda p: table(
        p, YEAR=p.wall.dt.year, MO=p.wall.dt.month, DY=p.wall.dt.day, HR=p.hour
    ),
    "day, month's name and year": lambda p: table(
        p,
        Day=p.wall.dt.day,
        Month=stamps(p.wall, "%b"),
        Year=p.wall.dt.year,
        Time=stamps(p.wall, "%H:%M"),
    ),
    "day of the year": lambda p: table(
        p, Year=p.wall.dt.year, DOY=p.wall.dt.day_of_year, Hour=p["count"]
    ),
    "no headings, and the date in parts": lambda p: "".join(
        f"{t.year};{t.month};{t.day};{n};{v};\n"
        for t, n, v in zip(p.wall, p["count"], p.price, strict=True)
    ),
    "hours that end, with no flag": lambda p: table(p, date=p.date, HourEnding=p.hour + 1),
    "hours that end, on the clock": lambda p: table(
        p, date=p.date, **{"Hour Ending": (p.hour + 1).map("{:02}:00".format)}
    ),
    "a flag on summer time, in any order": lambda p: csv(
        p.assign(is_dst=p.time.map(lambda t: bool(t.dst())))[["wall", "is_dst", "price"]].sample(
            frac=1, random_state=0
        )
    ),
    "a column of zones": lambda p: table(p, time=p.wall, **{"Time Zone": stamps(p.time, "%Z")}),
    "a letter on the repeated hour": lambda p: table(
        p, date=p.date, HE=(p.hour + 1).map("{:02}".format) + np.where(p.again, "X", "")
    ),
    "ends as the clock showed them": lambda p: table(p, interval_end=stamps(p.time + step(p))),
    "ends an hour after the start's clock": lambda p: table(p, ENDTIME=stamps(p.wall + step(p))),
    "hours across": lambda p: csv(across(p, p["count"].astype(str))),
    "hours across, with a letter": lambda p: (
        "Spot prices\n" + csv(across(p, lettered(p)), sep=";", decimal=",")
    ),
    "hours across a workbook": lambda p: xlsx(Prices=across(p, lettered(p))),
    "a colon after the date": lambda p: table(p, time=stamps(p.wall, "%Y%m%d:%H10")),
    "spaces in the date": lambda p: table(p, time=stamps(p.wall, "%Y %m %d %H:%M")),
    "seconds that wander": lambda p: table(
        p, time=p.wall + pd.to_timedelta(np.resize([1, -2, 0, 3], len(p)), "s")
    ),
    "standard time in the heading": lambda p: table(p, time_est=in_zone(p, "Etc/GMT+5")),
    "standard time in the cells": lambda p: table(p, time=in_zone(p, "Etc/GMT+8") + " PST"),
    "standard time spelled out": lambda p: (
        "All hours are Eastern Standard Time\n" + table(p, time=in_zone(p, "Etc/GMT+5"))
    ),
    "local standard time": lambda p: table(p, **{"Time (LST)": in_zone(p, "Etc/GMT+6")}),
    "prevailing time": lambda p: table(p, **{"Time (EPT)": in_zone(p, "America/New_York")}),
    "standard time in name alone": lambda p: table(p, **{"Time (CST)": p.wall}),
    "a zone's number in the title": lambda p: (
        "Site Timezone,-6,Data Timezone,2\n" + table(p, time=in_zone(p, "Etc/GMT-2"))
    ),
    "a logger's rows of headings": lambda p: table(p, TIMESTAMP=p.wall).replace(
        "price\n", "price\nTS,USD/MWh\n,Avg\n"
    ),
    "pandas's rows of headings": lambda p: (
        p.set_index("time")[["price"]]
        .set_axis(pd.MultiIndex.from_tuples([("price", "day-ahead")]), axis=1)
        .to_csv()
    ),
    "a list for each day": lambda p: json.dumps({d: records(day) for d, day in p.groupby("date")}),
    "a record for each day": lambda p: json.dumps(
        [{"day": d, "values": records(day)} for d, day in p.groupby("date")]
    ),
    "a nested key of the same name": lambda p: json.dumps(
        [row | {"source_ids": {"price": 7}} for row in records(p)]
    ),
    "a list of other things beside it": lambda p: json.dumps(
        {"loads": [{"time": r["time"], "load": 5} for r in records(p)], "rows": records(p)}
    ),
    "ends in UTC beside ends on the clock": lambda p: table(
        p,
        Interval=stamps(p.time + step(p)),
        GMTIntervalEnd=in_zone(p.assign(time=p.time + step(p)), "UTC"),
    ),
    "ends beside their range": lambda p: table(p, dtime=p.wall + step(p), period=ranges(p)),
    "starts beside their range": lambda p: table(p, dtime=p.wall, period=ranges(p)),
    "a column of zones in German": lambda p: table(
        p, von=in_zone(p, "UTC"), **{"Zeitzone von": "UTC"}
    ),
    "a standard of time in the document": lambda p: json.dumps(
        {
            "header": {"time_standard": "UTC"},
            "parameter": {"price": dict(zip(in_zone(p, "UTC"), p.price, strict=True))},
        }
    ),
    "a weather service's columns": lambda p: table(
        p, STATIONS_ID=44, MESS_DATUM=stamps(p.time.dt.tz_convert("UTC"), "%Y%m%d%H")
    ),
    "headings in any language": lambda p: table(
        p, Data=stamps(p.wall, "%Y%m%d"), Godzina=p["count"]
    ),
    "an h in the clock": lambda p: table(p, date=p.date, heure=stamps(p.wall, "%Hh%M")),
    "an h in the time": lambda p: table(p, time=stamps(p.wall, "%Y-%m-%d %Hh%M")),
    "hours across, under any word": lambda p: csv(across(p, "TP" + p["count"].astype(str))),
    "days across": lambda p: "Prices in USD/MWh\n" + csv(days_across(p)),
    "days across a workbook": lambda p: xlsx(Prices=days_across(p)),
    "times across": lambda p: p.set_index("time")[["price"]].T.to_csv(),
    "a date written once for its day": lambda p: xlsx(
        Prices=p.assign(date=p.date.mask(p.date.duplicated()))[["date", "hour", "price"]]
    ),
    "a row of types": lambda p: table(p, H="D", Date=p.date, HE=p["count"]).replace(
        "price\n", "price\nH,Date,HE,Number\n"
    ),
    "pandas's rows of headings, with names": lambda p: (
        p.assign(time=in_zone(p, "UTC"), load=5.5)
        .set_index("time")[["load", "price"]]
        .rename_axis("utc_timestamp")
        .set_axis(
            pd.MultiIndex.from_product(
                [["DE"], ["load", "price"], ["hourly"]], names=["region", "variable", "attribute"]
            ),
            axis=1,
        )
        .to_csv()
    ),
    "values under each date": lambda p: json.dumps(
        {d: list(day.price) for d, day in p.groupby("date")}
    ),
    "values in each day's record": lambda p: json.dumps(
        [{"date": d, "prices": list(day.price)} for d, day in p.groupby("date")]
    ),
    "two lists in each day's record": lambda p: json.dumps(
        [
            {
                "date": d,
                "prices": [
                    {"hour": h, "value": v} for h, v in zip(day.hour, day.price, strict=True)
                ],
                "load": [{"hour": h, "value": 5.5} for h in day.hour],
            }
            for d, day in p.groupby("date")
        ]
    ),
    "a country's code that looks like an end": lambda p: table(p, **{"Time (FIN)": p.time}),
    "hours in each day's record": lambda p: json.dumps(
        [
            {"date": d, "hours": day[["hour", "price"]].to_dict("records")}
            for d, day in p.groupby("date")
        ]
    ),
    "ends by the title's word": lambda p: (
        "Time stamps indicate the end of the time step\n" + table(p, time=p.time + step(p))
    ),
    "ends in French": lambda p: table(p, **{"Date de fin": p.time + step(p)}),
    "Z in the heading": lambda p: table(p, **{"Time (Z)": in_zone(p, "UTC")}),
    "winter time in Swedish": lambda p: table(p, **{"Tid (normaltid)": in_zone(p, "Etc/GMT+6")}),
    "a column of offsets": lambda p: table(p, time=in_zone(p, "Etc/GMT-1"), utc_offset="+01:00"),
    "a column of offsets in hours": lambda p: table(
        p, time=p.wall, GMTOffset=p.time.map(lambda t: t.utcoffset() / step(p))
    ),
    "offsets beside counted hours": lambda p: table(
        p, date=p.date, hour=p["count"], utc_offset=stamps(p.time, "%z")
    ),
    "hours with AM and PM": lambda p: table(p, date=p.date, hour=stamps(p.wall, "%I %p")),
    "hours from and to": lambda p: table(p, date=p.date, hours=[f"{h}-{h + 1}" for h in p.hour]),
    "a range with no spaces": lambda p: table(
        p, time=p.date + " " + ranges(p).str.replace(" ", "")
    ),
    "a range of hours in Norwegian": lambda p: table(
        p, tid=p.date + stamps(p.wall, " Kl. %H-") + stamps(p.wall + step(p), "%H")
    ),
    "a count of lines below": lambda p: table(p, time=p.time) + f"{len(p)} lines\n",
    "a counter and a demand beside it": lambda p: table(
        p, time=p.time, POS=range(len(p)), TOTALDEMAND=p.price * 9
    ).replace("price", "value"),
}
QUARTERS = {
    "a clock with no colon": lambda p: table(p, date=p.date, time=stamps(p.wall, "%H%M")),
    "hour and minute": lambda p: table(p, date=p.date, Hour=p.hour, Minute=p.wall.dt.minute),
    "hour, interval and flag": lambda p: csv(
        pd.DataFrame(
            {
                "date": p.date,
                "Hour": p.hour + 1,
                "Interval": p.wall.dt.minute // 15 + 1,
                "Repeated Hour Flag": np.where(p.again, "Y", "N"),
                "price": p.price,
            }
        ).sort_values(["date", "Hour", "Interval"])
    ),
    "hours that count, and quarters": lambda p: table(
        p, date=p.date, Hour=(p["count"] + 3) // 4, Quarter=p.wall.dt.minute // 15
    ),
    "quarters across": lambda p: csv(
        across(
            p,
            "H"
            + ((p["count"] + 3) // 4).astype(str)
            + "Q"
            + (p.wall.dt.minute // 15 + 1).astype(str),
        )
    ),
}
WITH_A_FLAG = {
    "ends": (lambda p: table(p, time=p.time + step(p)), "--time-marks end", "Warning"),
    "last seconds": (
        lambda p: table(p, time=p.time + step(p) - pd.Timedelta(seconds=1)),
        "--time-marks end",
        "Error",
    ),
    "24:00": (
        lambda p: table(p, date=p.date, time=(p.hour + 1).map("{:02}:00".format)),
        "--time-marks end",
        "Error",
    ),
    "00:00 at the end of its date": (
        lambda p: table(p, date=p.date, time=((p.hour + 1) % 24).map("{:02}:00".format)),
        "--time-marks end",
        "Error",
    ),
    "names": (lambda p: stacked(p, "Name", "WEST", "CAPITL"), "--area capitl", "Error"),
    "numbered nodes": (lambda p: stacked(p, "PTID", 61752, 61757), "--area 61757", "Error"),
    "an area in a column's name": (
        lambda p: table(p, time=p.time, BETA=p.price + 9).replace("price", "ALPHA"),
        "--column ALPHA",
        "Error",
    ),
    "a list for each area": (
        lambda p: json.dumps({"data": {"lv": records(p, 9), "ee": records(p)}}),
        "--area EE",
        "Error",
    ),
    "a record for each area": (
        lambda p: json.dumps(
            [{"hub": "North", "rows": records(p, 9)}, {"hub": "South", "rows": records(p)[:]}]
        ),
        "--area South",
        "Error",
    ),
    "kinds of price at several nodes": (
        lambda p: csv(
            pd.concat(
                pd.DataFrame(
                    {"time": p.time, "NODE": node, "TYPE": kind, "MW": p.price + shift, "GROUP": 1}
                )
                for node, kind, shift in (
                    ("A", "MCC", 1),
                    ("A", "LMP", 0),
                    ("B", "MCC", 2),
                    ("B", "LMP", 3),
                )
            )
        ),
        "--area A",
        "Error",
    ),
}
