"""Wind as a capacity factor, from a fraction, a percentage, power, energy or wind speed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.readers.history_table import check_percent
from h2sched.readers.numerals import read_numbers
from h2sched.readers.options import WindUnit
from h2sched.readers.series import Series, regular_series
from h2sched.readers.table import RawTable, quoted, words
from h2sched.readers.units import wind_unit_in
from trainer.conversion import power_curve
from trainer.conversion.columns import Candidate, ColumnRequests, candidates_in
from trainer.conversion.settings import ConversionSettings
from trainer.conversion.sources import Converted, Source, describe_series, read_sources

_METRES_PER_SECOND = {"m/s": 1, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704}
_MEGA = {"k": 1e-3, "M": 1, "G": 1e3}
_OVERSHOOT = 0.05
"""Turbines run a little over their rating, and draw a little when they stand still."""
_FASTEST_M_S = 75


def read_wind(
    tables: Sequence[RawTable], requests: ColumnRequests, settings: ConversionSettings
) -> Converted:
    narrow = partial(_nearest_to_hub, hub_height_m=settings.hub_height_m)
    sources = list(read_sources(tables, "wind", requests, settings, narrow))
    units = [_unit(source, settings) for source in sources]
    kinds = ["speed" if u in _METRES_PER_SECOND else u.endswith("Wh") for u in units]
    parts = []
    for source, unit, kind in zip(sources, units, kinds, strict=True):
        if kind != kinds[0]:
            cause = f"is in {unit}, but {sources[0].table.name} is in {units[0]}"
            raise source.table.error(f"{cause}; convert each alone, then the results together")
        convert = _hub_speed if kind == "speed" else _share_of_capacity
        values, account = convert(source, unit, settings)
        settings.say(f"Wind: {source.describe(account)}")
        parts.append(replace(source.readings, values=values))
    series = regular_series(
        parts, sources[0].name, settings.read, settings.warn, per_hour=kinds[0] is True
    )
    if kinds[0] == "speed":
        factors = power_curve.capacity_factor(series.values, settings.turbine)
    else:
        factors = _within_capacity(series, sources, units[0], settings)
    series = replace(series, values=factors)
    settings.say(f"Wind: {describe_series(series)}")
    return Converted(series, sources[0].origin)


def _height_m(label: str) -> float | None:
    found = re.search(r"(?<![\d.])(\d{1,3}) ?m\b(?! s\b)", words(label))
    return float(found[1]) or None if found else None


def _is_speed(label: str) -> bool:
    return wind_unit_in(label) in _METRES_PER_SECOND or "speed" in words(label)


def _nearest_to_hub(found: list[Candidate], hub_height_m: float) -> list[Candidate]:
    distances = [
        abs(np.log(height / hub_height_m))
        for candidate in found
        if _is_speed(candidate.label) and (height := _height_m(candidate.label))
    ]
    if len(distances) < len(found):
        return found
    return [c for c, distance in zip(found, distances, strict=True) if distance == min(distances)]


def _unit(source: Source, settings: ConversionSettings) -> WindUnit:
    table, values = source.table, source.readings.values
    if np.isnan(values).all():
        raise table.error(f"{quoted(source.name)} holds no values")
    if settings.read.wind_unit:
        return settings.read.wind_unit
    is_speed = _is_speed(source.label)
    usual = source.publisher.speed_unit if is_speed else source.publisher.power_unit
    if unit := wind_unit_in(source.label) or usual:
        if unit == "percent":
            check_percent(table, source.label, values)
        return unit
    peak, row = np.nanmax(values), int(np.nanargmax(values))
    is_factor = bool(re.search(r"factor|\bcf\b", words(source.label)))
    if is_speed:
        cure = "give --wind-unit with m/s, km/h, kn or mph"
    elif peak <= 1 + _OVERSHOOT and (is_factor or settings.capacity_mw in (None, 1)):
        return "fraction"
    elif is_factor:
        cure = "give --wind-unit percent if that is what it is"
    elif settings.capacity_mw is None:
        cure = "give --capacity-mw if it is in MW, or --wind-unit with percent, m/s or another"
    elif peak <= 1 and source.publisher.name is None:
        cure = "give --wind-unit fraction or --wind-unit MW"
    else:
        return "MW"
    raise table.error(f"{quoted(source.name)} names no unit and reaches {peak:g}; {cure}", row)


def _share_of_capacity(
    source: Source, unit: str, settings: ConversionSettings
) -> tuple[FloatArray, str]:
    values, own = source.readings.values, source.publisher.capacity_mw
    if unit in ("fraction", "percent"):
        return values / (100 if unit == "percent" else 1), f"capacity factor as a {unit}"
    capacity_mw = own or settings.capacity_mw
    if capacity_mw is None:
        raise source.table.error(
            f"{quoted(source.name)} is in {unit}; give --capacity-mw with the installed capacity "
            "behind these figures",
            int(np.nanargmax(values)),
        )
    if own and settings.capacity_mw not in (None, own):
        settings.warn(f"{source.table.name}: was made for {own:g} MW, so --capacity-mw is not used")
    return values * _MEGA[unit[0]] / capacity_mw, f"{unit} from a capacity of {capacity_mw:g} MW"


def _within_capacity(
    series: Series, sources: Sequence[Source], unit: str, settings: ConversionSettings
) -> FloatArray:
    factors = series.values
    is_power = unit[0] in _MEGA
    cure = "check --capacity-mw and --wind-unit" if is_power else "check --wind-unit"
    # A fleet that stays under 2% for days has been divided by a thousand too many.
    becalmed = len(factors) * series.step >= 3 * 86_400 and 0 < factors.max() < 0.02
    for position, wrong, cause in (
        (factors.argmax(), factors.max() > 1 + _OVERSHOOT, "is"),
        (factors.argmin(), factors.min() < -_OVERSHOOT, "is"),
        (factors.argmax(), becalmed and is_power and not settings.read.wind_unit, "peaks at only"),
    ):
        if wrong:
            second = series.start + int(position) * series.step
            distances = [np.abs(source.readings.times.seconds - second) for source in sources]
            source, distance = min(zip(sources, distances, strict=True), key=lambda s: s[1].min())
            cause = f"{quoted(source.name)} {cause} {factors[position]:.3g} times the capacity"
            raise source.table.error(f"{cause}; {cure}", int(distance.argmin()))
    if outside := int(((factors < 0) | (factors > 1 + 1e-9)).sum()):
        settings.warn(f"clipped {outside} wind value(s) that lay just outside 0 to 1")
    return factors.clip(0, 1)


def _hub_speed(source: Source, unit: str, settings: ConversionSettings) -> tuple[FloatArray, str]:
    speeds = source.readings.values * _METRES_PER_SECOND[unit]
    if (wrong := (speeds < 0) | (speeds > _FASTEST_M_S)).any():
        row = int(wrong.argmax())
        cause = f"{source.readings.values[row]:g} {unit} is no wind speed"
        raise source.table.error(f"{cause}; check --wind-unit, or empty the cell", row)
    height_m = _height_m(source.label) or source.publisher.wind_height_m or settings.wind_height_m
    if height_m is None:
        cause = f"{quoted(source.name)} does not say at what height it was measured"
        raise source.table.error(f"{cause}; give --wind-height-m")
    account = f"{unit} at {height_m:g} m"
    if height_m != settings.hub_height_m:
        exponent = _shear(source, height_m, settings)
        speeds = power_curve.at_height(speeds, height_m, settings.hub_height_m, exponent)
        account += f", taken to {settings.hub_height_m:g} m with a shear exponent of {exponent:.3f}"
    return speeds, f"{account}, through the power curve of a {settings.turbine}"


def _shear(source: Source, height_m: float, settings: ConversionSettings) -> float:
    """From the mean speeds at two heights, where the file has a second."""
    for other in candidates_in(source.table):
        other_m = _height_m(other.label)
        alike = other.role == "wind" and wind_unit_in(other.label) == wind_unit_in(source.label)
        if alike and _is_speed(other.label) and other_m and other_m != height_m:
            speeds = read_numbers(source.table, other.column, settings.read.decimal, None).values
            both = (speeds > 0) & (source.readings.values > 0)
            if both.any():
                ratio = source.readings.values[both].mean() / speeds[both].mean()
                return float(np.clip(np.log(ratio) / np.log(height_m / other_m), 0, 0.5))
    return power_curve.OPEN_LAND_SHEAR
