"""Files in the shapes that publishers use, with made-up values, across the autumn change."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd

from h2sched.readers import ReadOptions
from h2sched.readers.formats.detection import read_tables
from tests.readers.made_up import csv
from trainer.conversion.assembly import assemble
from trainer.conversion.settings import ConversionSettings

LOCAL = pd.date_range("2024-10-27", "2024-10-28", freq="h", tz="Europe/Berlin", inclusive="left")
UTC = LOCAL.tz_convert("UTC")
PRICES = np.arange(25) * 52.25 - 20
SHARES = np.arange(25) / 32
WALL = LOCAL.tz_localize(None)
HOUR = pd.Timedelta(hours=1)


class File(NamedTuple):
    role: str
    text: str
    area: str | None = None
    column: str | None = None
    capacity_mw: float | None = None


def converted(file, content):
    """What `convert` makes of `content` with the flags of `file`."""
    unheard = [].append
    settings = ConversionSettings(
        unheard, unheard, ReadOptions(area=file.area), None, file.capacity_mw
    )
    tables = read_tables(content, "file", settings.read, unheard)
    prices, wind = (tables, ()) if file.role == "prices" else ((), tables)
    return assemble(prices, wind, (), [file.column] if file.column else [], settings)


def table(columns, **layout):
    return csv(pd.DataFrame(columns), **layout)


def stacked(*parts, **layout):
    return csv(pd.concat(map(pd.DataFrame, parts)).sort_index(kind="stable"), **layout)


def intervals(pattern):
    return WALL.strftime(pattern) + " - " + (WALL + HOUR).strftime(pattern)


def xml_series(values, fields, *, tag="price.amount", minutes=60, curve="A03"):
    points = "".join(
        f"<Point><position>{position}</position><{tag}>{value}</{tag}></Point>\n"
        for position, value in enumerate(values, 1)
        if value is not None
    )
    return (
        f"<TimeSeries>{fields}<curveType>{curve}</curveType><Period><timeInterval>"
        "<start>2024-10-26T22:00Z</start><end>2024-10-27T23:00Z</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>\n{points}</Period></TimeSeries>"
    )


def xml(*series, root="Publication_MarketDocument"):
    return f'<?xml version="1.0"?>\n<{root} xmlns="urn:example">{"".join(series)}</{root}>'


IN_EUROS = (
    "<in_Domain.mRID>10Y1001A1001A82H</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
)
INTRADAY = f"{IN_EUROS}<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"
IN_MW = "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><psrType>{}</psrType>"
NEW_MTU = {"MTU (CET/CEST)": intervals("%d/%m/%Y %H:%M:%S"), "Area": "BZN|DE-LU"}
ENERGINET = {"HourUTC": UTC.strftime("%Y-%m-%d %H:%M"), "HourDK": WALL, "PriceArea": "DK1"}
SMARD = {
    "Datum von": WALL.strftime("%d.%m.%Y %H:%M"),
    "Datum bis": (WALL + HOUR).strftime("%d.%m.%Y %H:%M"),
}
NINJA_PARAMETERS = {"params": {"capacity": "4000", "height": "90", "turbine": "Made Up 1"}}

PRICE_FILES = {
    "ENTSO-E, older": File(
        "prices",
        table(
            {
                "MTU (CET)": intervals("%d.%m.%Y %H:%M"),
                "Day-ahead Price [EUR/MWh]": PRICES,
                "BZN|FR": "",
            },
            quoting=1,
        ),
    ),
    "ENTSO-E, two sequences": File(
        "prices",
        stacked(
            *(
                NEW_MTU
                | {
                    "Sequence": f"Sequence {n}",
                    "Day-ahead Price (EUR/MWh)": PRICES * n,
                    "Intraday Price (EUR/MWh)": 7,
                }
                for n in (2, 1)
            )
        ),
    ),
    "ENTSO-E XML, three auctions": File(
        "prices",
        xml(
            xml_series([5] * 100, IN_EUROS, minutes=15),
            xml_series([6], INTRADAY),
            xml_series(PRICES, IN_EUROS),
        ),
    ),
    "Energinet": File(
        "prices",
        stacked(
            *(
                ENERGINET
                | {"PriceArea": f"DK{n}", "SpotPriceDKK": PRICES * 7, "SpotPriceEUR": PRICES * n}
                for n in (1, 2)
            ),
            sep=";",
            decimal=",",
        ),
        "DK1",
    ),
    "SMARD in English": File(
        "prices",
        table(
            {
                "Start date": WALL.strftime("%b %d, %Y %I:%M %p"),
                "Germany/Luxembourg [€/MWh] Original resolutions": 1,
                "Denmark 1 [€/MWh] Original resolutions": [f"{price:,.2f}" for price in PRICES],
            },
            sep=";",
        ),
        "DK1",
    ),
    "SMARD, date and clock": File(
        "prices",
        table(
            {
                "Datum": WALL.strftime("%d.%m.%Y"),
                "Anfang": WALL.strftime("%H:%M"),
                "Ende": (WALL + HOUR).strftime("%H:%M"),
                "Deutschland/Luxemburg[€/MWh]": PRICES,
                "Polen[€/MWh]": 1,
            },
            sep=";",
            decimal=",",
        ),
        "DE-LU",
    ),
    "Energy-Charts JSON": File(
        "prices",
        json.dumps(
            {
                "unix_seconds": [int(t.timestamp()) for t in UTC],
                "price": list(PRICES),
                "unit": "EUR / MWh",
            }
        ),
    ),
    "records per kWh": File(
        "prices",
        json.dumps(
            [
                {
                    "SEK_per_kWh": price / 100,
                    "EUR_per_kWh": price / 1000,
                    "time_start": start.isoformat(),
                    "time_end": (start + HOUR).isoformat(),
                }
                for start, price in zip(LOCAL, PRICES, strict=True)
            ]
        ),
    ),
    "a pandas series": File("prices", pd.Series(PRICES, LOCAL).to_csv()),
    "no headings": File("prices", pd.Series(PRICES, LOCAL).to_csv(header=False)),
}
WIND_FILES = {
    "ENTSO-E, stacked": File(
        "wind",
        stacked(
            *(
                NEW_MTU | {"Production Type": kind, "Generation (MW)": values}
                for kind, values in {
                    "Solar": 3,
                    "Wind Offshore": "n/e",
                    "Wind Onshore": SHARES * 64,
                }.items()
            )
        ),
        capacity_mw=64,
    ),
    "ENTSO-E XML": File(
        "wind",
        xml(
            *(
                xml_series(SHARES * mw, IN_MW.format(kind), tag="quantity")
                for kind, mw in (("B19", 9), ("B18", 64))
            ),
            root="GL_MarketDocument",
        ),
        column="offshore",
        capacity_mw=64,
    ),
    "Energinet, stacked": File(
        "wind",
        stacked(
            *(
                ENERGINET
                | {"ForecastType": kind, "ForecastDayAhead": SHARES * mw, "ForecastCurrent": 1}
                for kind, mw in (("Onshore Wind", 64), ("Offshore Wind", 9))
            ),
            sep=";",
            decimal=",",
        ),
        column="onshore day ahead",
        capacity_mw=64,
    ),
    "SMARD, thousands": File(
        "wind",
        table(
            SMARD
            | {
                "Wind Onshore [MWh] Berechnete Auflösungen": [
                    f"{share * 6400:,.0f}".replace(",", ".") for share in SHARES
                ]
            },
            sep=";",
        ),
        capacity_mw=6400,
    ),
    "Renewables.ninja": File(
        "wind",
        f"# Renewables.ninja Wind\n# {json.dumps(NINJA_PARAMETERS)}\n"
        + table(
            {
                "time": UTC.tz_localize(None),
                "local_time": WALL,
                "electricity": SHARES * 4000,
                "wind_speed": 5,
            }
        ),
    ),
    "Renewables.ninja JSON": File(
        "wind",
        json.dumps(
            {
                "data": {
                    f"{t.timestamp():.0f}000": {"electricity": share * 4000}
                    for t, share in zip(UTC, SHARES, strict=True)
                },
                "metadata": NINJA_PARAMETERS,
            }
        ),
    ),
    "a percentage": File("wind", table({"time": LOCAL, "Wind (%)": SHARES * 100, "Solar (%)": 3})),
}
