"""What each publisher's files leave unsaid, and how to know its files."""

import datetime as dt
import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from h2sched.readers.options import DateOrder, DecimalMark, OutputUnit, SolarUnit, WindUnit
from h2sched.readers.table import RawTable
from h2sched.readers.zones import fixed_zone


@dataclass(frozen=True)
class Publisher:
    name: str | None = None
    time_column: str | None = None
    """A pattern for the key of the column to take the times from."""
    zone: dt.tzinfo | None = None
    """The zone of times that have no offset, unless their heading names one."""
    marks_end: bool = False
    """Whether a time is the end of its interval."""
    ending_columns: str | None = None
    """A pattern for the keys of the columns for which it is, although it is not for others."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    """The mark to assume where every number could have either."""
    area: str | None = None
    price_unit: str = ""
    output_column: str | None = None
    """A pattern for the key of the column that holds a plant's output."""
    power_unit: OutputUnit | None = None
    speed_unit: WindUnit | None = None
    irradiance_unit: SolarUnit | None = None
    capacity_mw: float | None = None
    wind_height_m: float | None = None


_LONDON, _CENTRAL_EUROPE = ZoneInfo("Europe/London"), ZoneInfo("Europe/Brussels")
_BY_COLUMNS = {
    ("settlementdate", "rrp|duid|regionid|totaldemand"): Publisher(
        "AEMO", "settlementdate", fixed_zone(10), marks_end=True, date_order="dmy"
    ),
    ("stationsid", "messdatum"): Publisher("Deutscher Wetterdienst", zone=dt.UTC),
    ("stn", "yyyymmdd", "hh?"): Publisher("KNMI", zone=dt.UTC),
    ("resolutioncode", "mapcode"): Publisher("ENTSO-E", zone=dt.UTC),
    ("(?:valid)?time", "u100?", "v100?"): Publisher("ERA5", zone=dt.UTC),
    ("settlementdate", "settlementperiod"): Publisher("Elexon", zone=_LONDON, date_order="dmy"),
    ("deliverydate", "hourending|deliveryhour", "dstflag|repeatedhourflag"): Publisher(
        "ERCOT", zone=ZoneInfo("America/Chicago"), date_order="mdy"
    ),
    ("date", "hour", "hoep"): Publisher("IESO", zone=fixed_zone(-5)),
    ("imrpdate",): Publisher(
        "Low Carbon Contracts Company", zone=_LONDON, area="GB", price_unit="GBP/MWh"
    ),
    ("hours", "sys"): Publisher("Nord Pool", zone=_CENTRAL_EUROPE, date_order="dmy"),
    ("timestamp", "ptid"): Publisher("NYISO", zone=ZoneInfo("America/New_York"), date_order="mdy"),
}
"""By patterns for the keys of columns that the file must all have."""
_BY_TITLE = {
    "elspot prices in ": _BY_COLUMNS["hours", "sys"],
    "omie - |marginalpdbc": Publisher(
        "OMIE", zone=_CENTRAL_EUROPE, date_order="dmy", price_unit="EUR/MWh"
    ),
}
"""By a pattern for how the file begins."""


def recognise(table: RawTable) -> Publisher:
    for layout in (_entsoe, _energinet, _smard, _energy_charts, _ninja, _open_meteo, _pvgis):
        if publisher := layout(table):
            return publisher
    title = table.notes().lower().lstrip()
    known = [found for names, found in _BY_COLUMNS.items() if all(map(table.named, names))]
    known += [found for start, found in _BY_TITLE.items() if re.match(start, title)]
    return known[0] if known else Publisher()


def _entsoe(table: RawTable) -> Publisher | None:
    times = table.named(r"mtu(?:utc|cet|eet|wet)?(?:cest|eest|west)?")
    if not times:
        return None
    # Its intervals are day first. A single time has been through a spreadsheet, in any locale.
    untouched = any(" - " in cell for cell in times[0].sample)
    return Publisher("ENTSO-E", "mtu.*", date_order="dmy" if untouched else None, decimal="point")


def _energinet(table: RawTable) -> Publisher | None:
    times = r"(?:hour|time|minutes\d+)"
    if not table.named(f"{times}dk") and not (
        table.named(f"{times}utc") and table.named("pricearea")
    ):
        return None
    return Publisher(
        "Energinet",
        f"{times}utc" if table.named(f"{times}utc") else f"{times}dk",
        ZoneInfo("Europe/Copenhagen"),
        price_unit="per MWh",
    )


def _smard(table: RawTable) -> Publisher | None:
    german = table.named(".*(?:originalaufl|berechneteaufl).*") or (
        table.named("datum(?:von)?") and table.named("deutschlandluxemburg.*|windoffshoremwh.*")
    )
    english = table.named(".*(?:original|calculated)resolutions?") or (
        table.named("(?:start)?date") and table.named("germanyluxembourg.*")
    )
    if not german and not english:
        return None
    return Publisher(
        "SMARD", zone=ZoneInfo("Europe/Berlin"), decimal="comma" if german else "point"
    )


def _energy_charts(table: RawTable) -> Publisher | None:
    if table.named("unixseconds"):
        return Publisher("Energy-Charts", area=table.fact("bzn"))
    times = table.named(r"dat(?:e|um)gmt\d")
    if not times or not any(column.unit for column in table.columns):
        return None
    # The heading gives the winter offset of a clock that does change in summer.
    zones = {"+0": "Europe/Lisbon", "+1": "Europe/Berlin", "+2": "Europe/Helsinki"}
    zone = next((ZoneInfo(zone) for mark, zone in zones.items() if mark in times[0].name), None)
    return Publisher("Energy-Charts", zone=zone)


def _ninja(table: RawTable) -> Publisher | None:
    notes = table.notes()
    signed = "renewables.ninja" in notes.lower() or table.fact("turbine")
    if not signed and not (table.named("localtime") and table.named("electricity")):
        return None

    def parameter(name: str) -> float | None:
        # The line is JSON, but splitting it as CSV has taken some of its quotes.
        found = re.search(rf'\b{name}"*:\s*"*([^",}}\s]+)', notes)
        return _positive(found[1] if found else table.fact(name))

    capacity_kw = parameter("capacity")
    return Publisher(
        "Renewables.ninja",
        "time|utc",
        decimal="point",
        zone=None if _zone_is_noted(notes) else dt.UTC,
        output_column="electricity|output",
        power_unit="kW" if table.named("electricity|output") else None,
        speed_unit="m/s",
        capacity_mw=capacity_kw / 1000 if capacity_kw else None,
        wind_height_m=parameter("height"),
    )


def _zone_is_noted(notes: str) -> bool:
    return bool(re.search(r"\btime in \w", notes))


def _open_meteo(table: RawTable) -> Publisher | None:
    offset = table.fact("utc_offset_seconds")
    if offset is None:
        return None
    found = re.fullmatch(r"(-?\d{1,5})(?:[.,]0*)?", offset)
    if not found or abs(int(found[1])) > 14 * 3600:
        raise table.error("its utc_offset_seconds is no offset; download it again")
    # It names a zone with summer time, but shifts the whole file by this one offset.
    return Publisher(
        "Open-Meteo",
        zone=fixed_zone(int(found[1]) / 3600),
        ending_columns="(?!.*instant).*(?:radiation|irradiance).*",
    )


def _pvgis(table: RawTable) -> Publisher | None:
    if not all(map(table.named, ("t2m", "ws10m", "int"))):
        return None
    peak = re.search(r"\(kWp\):\s*([\d.]+)", table.notes())
    peak_kw = _positive(peak[1] if peak else table.fact("peak_power"))
    return Publisher(
        "PVGIS",
        zone=dt.UTC,
        output_column="p",
        power_unit="W",
        speed_unit="m/s",
        irradiance_unit="W/m2",
        capacity_mw=peak_kw / 1000 if peak_kw else None,
    )


def _positive(text: str | None) -> float | None:
    return float(text) or None if text and re.fullmatch(r"\d{1,12}(?:\.\d*)?", text) else None
