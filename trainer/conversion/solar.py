"""Solar as a capacity factor, from irradiance, by pvlib's models of a fixed array."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from h2sched.base.quantities import FloatArray
from h2sched.readers.numerals import is_numeric, read_numbers
from h2sched.readers.series import HOUR, Series
from h2sched.readers.table import quoted, words
from h2sched.readers.time_columns import usual_step
from h2sched.readers.units import unit_in
from trainer.conversion.candidates import Candidate
from trainer.conversion.settings import ConversionSettings
from trainer.conversion.sources import Source

UNITS: tuple[str, ...] = ("W/m2",)
CAPACITY = "solar_capacity_mw"
SETTINGS: tuple[str, ...] = ("latitude", "longitude", "tilt_deg", "azimuth_deg")

_IN_PLANE = re.compile(r"tilted|in ?plane|\b(?:gti|poa)\b|^g i\b")
_GLOBAL = re.compile(r"shortwave|global|\bghi\b|^g h\b")
_BRIGHTEST_W_M2 = 1600
_LOSSES = 0.14
"""Of soiling, wiring, mismatch and the like, as PVWatts assumes."""
_POWER_PER_KELVIN = -0.0037
_INVERTER_EFFICIENCY = 0.96
_USUAL_AIR_C = 15.0


def is_weather(label: str) -> bool:
    heading = words(label)
    named = re.search("radia", heading) or _IN_PLANE.search(heading) or _GLOBAL.search(heading)
    return unit_in(label) in UNITS or bool(named and (not unit_in(label) or "m2" in heading))


def most_telling(found: list[Candidate], settings: ConversionSettings) -> list[Candidate]:
    """The irradiance on the panels, or else on the ground; a mean before an instant's."""
    for pattern in (_IN_PLANE, _GLOBAL, re.compile("^(?!.*(?:instant|clear))")):
        found = [c for c in found if pattern.search(words(c.label))] or found
    return found


def at_the_plant(source: Source, unit: str) -> tuple[FloatArray, str]:
    """The output as a share of the panels' peak power."""
    import pvlib

    times, settings = source.readings.times, source.settings
    step = usual_step(times.seconds[times.exists]) or HOUR
    irradiance = source.readings.values * (HOUR / step if "wh m" in words(source.label) else 1)
    if (wrong := (irradiance < -50) | (irradiance > _BRIGHTEST_W_M2)).any():
        row = int(wrong.argmax())
        cause = f"{irradiance[row]:g} {unit} is no irradiance"
        raise source.table.error(f"{cause}; check --solar-unit, or empty the cell", row)
    irradiance, account = np.maximum(irradiance, 0), f"{unit} on the panels"
    if _IN_PLANE.search(words(source.label)):
        settings.warn_unused(f"{quoted(source.name)} is measured on the panels", *SETTINGS)
    else:
        middles = np.where(times.exists, times.seconds, 0) + step // 2
        irradiance, account = _on_the_panels(source, irradiance, middles)
    air_c = _beside(source, r"^(?:air )?temp\w*(?: 2 ?m| air)?(?: c| deg ?c)?$|^t2m$")
    is_known = air_c is not None and not np.nanmax(np.abs(air_c), initial=0) > 60
    air_c = np.nan_to_num(air_c, nan=_USUAL_AIR_C) if air_c is not None and is_known else None
    cell_c = pvlib.temperature.faiman(irradiance, _USUAL_AIR_C if air_c is None else air_c)
    direct = pvlib.pvsystem.pvwatts_dc(irradiance, cell_c, 1.0, _POWER_PER_KELVIN) * (1 - _LOSSES)
    output = pvlib.inverter.pvwatts(direct, 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    account += f", at {_USUAL_AIR_C:g} °C" if air_c is None else ", at the file's temperatures"
    return np.where(np.isnan(source.readings.values), np.nan, output), account


def _on_the_panels(
    source: Source, ground: FloatArray, seconds: np.ndarray
) -> tuple[FloatArray, str]:
    import pvlib

    table, settings = source.table, source.settings
    latitude, longitude = (
        table.number(name) if given is None else given
        for name, given in (
            ("lat(?:itude)?(?:decimaldegrees)?", settings.latitude),
            ("lon(?:gitude)?(?:decimaldegrees)?", settings.longitude),
        )
    )
    if latitude is None or longitude is None:
        cause = (
            f"{quoted(source.name)} is taken as the irradiance on level ground, at no known place"
        )
        raise table.error(f"{cause}; give --latitude and --longitude")
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    zenith, ground = sun["apparent_zenith"].to_numpy(), np.nan_to_num(ground)
    if ground[zenith > 100].sum() > 0.02 * ground.sum():
        settings.warn(
            f"{table.name}: has sunshine while it is night at {latitude:g}, {longitude:g}; check "
            "the place and the file's time zone"
        )
    days = np.asarray(times.day_of_year)
    parts = pvlib.irradiance.erbs(ground, zenith, days)
    azimuth = 180.0 * (latitude >= 0) if settings.azimuth_deg is None else settings.azimuth_deg
    tilted = pvlib.irradiance.get_total_irradiance(
        settings.tilt_deg,
        azimuth,
        zenith,
        sun["azimuth"].to_numpy(),
        parts["dni"],
        ground,
        parts["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(days),
        model="haydavies",
    )
    account = (
        f"W/m2 on the ground at {latitude:g}, {longitude:g}, taken to panels that are tilted by "
        f"{settings.tilt_deg:g}° towards {azimuth:g}°"
    )
    return np.asarray(tilted["poa_global"], np.float64), account


def _beside(source: Source, heading: str) -> FloatArray | None:
    for column in source.table.columns:
        if re.search(heading, words(column.label)) and is_numeric(column):
            return read_numbers(source.table, column, source.settings.read.decimal, "point").values
    return None


def factors(series: Series, source: Source) -> Series:
    """Means of the hour before end an hour sooner than the file's wind; a night goes on."""
    values = series.values.clip(0, 1)
    goes_on = source.publisher.marks_end and values[-1] < 0.02
    return replace(series, values=np.append(values, values[-1]) if goes_on else values)
