"""Electricity prices, per MWh."""

from collections.abc import Sequence
from dataclasses import replace

from h2sched.market.day import time_zone
from h2sched.readers.areas import find_area
from h2sched.readers.history_table import check_range
from h2sched.readers.series import regular_series
from h2sched.readers.table import RawTable
from h2sched.readers.units import price_unit
from trainer.conversion.columns import ColumnRequests
from trainer.conversion.settings import ConversionSettings
from trainer.conversion.sources import Converted, describe_series, one_currency, read_sources


def read_prices(
    tables: Sequence[RawTable], requests: ColumnRequests, settings: ConversionSettings
) -> Converted:
    sources = list(read_sources(tables, "prices", requests, settings))
    parts, currencies = [], []
    for source in sources:
        label, values = source.label, source.readings.values
        if "wh" not in label.lower():
            label = f"{label} {source.publisher.price_unit}".strip()
        unit = price_unit(source.table, label, values, settings.read.price_unit)
        check_range(source.table, "electricity_price", values, settings.warn)
        converted = "" if unit.scale == 1 else ", converted to per MWh"
        settings.say(f"Prices: {source.describe(unit.text + converted)}")
        parts.append(replace(source.readings, values=values * unit.scale))
        currencies.append(unit.currency)
    currency = one_currency(sources, currencies)
    series = regular_series(parts, sources[0].name, settings.read, settings.warn)
    settings.say(f"Prices: {describe_series(series)}")
    area = find_area(sources[0].area or settings.read.area or "")
    return Converted(
        series, sources[0].origin, currency, time_zone(area.timezone) if area else None
    )
