"""Put prices, wind and a hydrogen price side by side."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from h2sched.base.errors import InputError
from h2sched.market.currency import SHARED_SIGNS, common_currency
from h2sched.market.day import time_zone
from h2sched.readers.alignment import aligned
from h2sched.readers.series import Series
from h2sched.readers.table import RawTable
from trainer.conversion.columns import HISTORY_NAMES, ColumnRequests, Role
from trainer.conversion.hydrogen import made_up, read_hydrogen
from trainer.conversion.prices import read_prices
from trainer.conversion.settings import NO_MARKET, ConversionSettings
from trainer.conversion.sources import Converted
from trainer.conversion.wind import read_wind

Hydrogen = Sequence[RawTable] | float | str
"""Files, a flat price per kg, the name of a recipe, or `none`."""


def assemble(
    prices: Sequence[RawTable],
    wind: Sequence[RawTable],
    hydrogen: Hydrogen,
    columns: Sequence[str],
    settings: ConversionSettings,
) -> pd.DataFrame:
    """The history's columns that were asked for, in UTC over the span they have in common."""
    files: dict[Role, Sequence[RawTable]] = {"prices": prices, "wind": wind}
    files["hydrogen"] = () if isinstance(hydrogen, str | float | int) else hydrogen
    requests = ColumnRequests(columns, [role for role, tables in files.items() if tables])
    found: dict[Role, Converted] = {}
    if prices:
        found["prices"] = read_prices(prices, requests, settings)
    if wind:
        found["wind"] = read_wind(wind, requests, settings)
    zone: dt.tzinfo | None = time_zone(settings.timezone) if settings.timezone else None
    zone = zone or (found["prices"].zone if prices else None)
    if files["hydrogen"]:
        # A daily price is for the market's day, which the prices' area may have settled.
        in_market = replace(settings, timezone=str(zone) if zone else None)
        found["hydrogen"] = read_hydrogen(files["hydrogen"], requests, in_market)
    elif hydrogen == NO_MARKET:
        settings.say("Hydrogen: no price, which suits only a plant with no hydrogen market")
    elif isinstance(hydrogen, str):
        found["hydrogen"] = _by_recipe(found.get("prices"), hydrogen, zone or dt.UTC, settings)
    elif isinstance(hydrogen, float | int):
        found["hydrogen"] = Converted(_flat(next(iter(found.values())).series, hydrogen))
        settings.say(f"Hydrogen: {hydrogen:g} per kg throughout")
    requests.check_all_used()
    _check_distinct(found)
    # Programs count on a history file's columns as they are, so it has no place for the currency.
    if (currency := _currency(found)) not in (None, "EUR"):
        code = "CODE" if currency in SHARED_SIGNS else currency
        settings.warn(
            f"the prices are in {currency}, which the history file does not record; give train, "
            f"backtest and study --currency {code}, or they will take the prices for EUR"
        )
    named = {name: found[role].series for role, name in HISTORY_NAMES.items() if role in found}
    return aligned(named, None, settings.warn)


def _by_recipe(
    prices: Converted | None, recipe: str, zone: dt.tzinfo, settings: ConversionSettings
) -> Converted:
    if prices is None:
        raise InputError(f"the {recipe} recipe needs --prices", "--hydrogen")
    series = made_up(prices.series, recipe, zone, settings.seed)
    settings.say(
        f"Hydrogen: MADE UP by the {recipe} recipe with --seed {settings.seed}, not a market "
        "price; --hydrogen takes a file or a number"
    )
    if prices.currency not in (None, "EUR", "GBP", "USD", "$", "CHF"):
        settings.warn(
            f"the recipe's 1 to 5 per kg suits euros, and the prices are in {prices.currency}"
        )
    return Converted(series)


def _flat(like: Series, price: float) -> Series:
    return replace(like, values=np.full(len(like.values), float(price)))


def _currency(found: dict[Role, Converted]) -> str | None:
    named = {HISTORY_NAMES[role]: each.currency for role, each in found.items()}
    try:
        return common_currency(named)
    except InputError as error:
        raise InputError(f"the history {error.message}, or pick another with --column") from None


def _check_distinct(found: dict[Role, Converted]) -> None:
    taken: dict[tuple[str, str], Role] = {}
    for role, each in found.items():
        if each.origin and taken.setdefault(each.origin, role) != role:
            raise InputError(
                f"its column {each.origin[1]!r} cannot be both the {taken[each.origin]} and the "
                f"{role}; give --column {role}=NAME",
                each.origin[0],
            )
