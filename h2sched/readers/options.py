"""The settings that settle what a file leaves open."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field

from h2sched.base.messages import Message, mention
from h2sched.base.quantities import Record

Notify = Callable[[str], None]
"""Receives each warning."""


class Omission(str):
    """A warning that rows of `source` were left out, which may be why a day is not whole."""

    source: str
    text: str

    def __new__(cls, source: str, text: str) -> Self:
        warning = super().__new__(cls, f"{source}: {text}")
        warning.source, warning.text = source, text
        return warning

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.source, self.text)


DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Keep = Literal["first", "last"]
PriceUnit = Literal["MWh", "kWh"]
HydrogenUnit = Literal["kg", "t", "MWh-LHV", "MWh-HHV"]
TimeMark = Literal["start", "end"]
OutputUnit = Literal["fraction", "percent", "W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"]
WindUnit = Literal[OutputUnit, "m/s", "km/h", "kn", "mph"]
SolarUnit = Literal[OutputUnit, "W/m2"]


class ReadOptions(Record):
    """How to read a file that could mean two things. Most files need none of these."""

    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 01/02/2024."""
    decimal: DecimalMark | None = None
    """The decimal mark in numbers such as 1.234."""
    encoding: str | None = None
    """The text encoding, such as cp1252."""
    sheet: str | None = None
    """The sheet of a workbook, the file in a zip archive, or the list in a JSON file."""
    time_column: str | None = None
    """The column that holds the time of each interval."""
    time_marks: TimeMark | None = None
    """Whether a time is the start or the end of its interval, where the file does not say."""
    file_timezone: str | None = None
    """The zone of times whose file names none, if it is not the market's."""
    area: str | None = None
    """The price area, node or other named series to take from a file that holds several."""
    duplicates: Keep | None = None
    """Which of two different values for one time to keep."""
    fill_gaps: Annotated[float, Field(ge=0, le=744)] = 0
    """Interpolate holes of up to this many hours, and report each."""
    price_unit: PriceUnit | None = None
    """What the electricity price is per."""
    hydrogen_unit: HydrogenUnit | None = None
    """What the hydrogen price is per: kg, t, MWh-LHV or MWh-HHV."""
    wind_unit: WindUnit | None = None
    """fraction or percent; in convert also W to GW, Wh to GWh, m/s, km/h, kn or mph."""
    solar_unit: SolarUnit | None = None
    """fraction or percent; in convert also W to GW, Wh to GWh, or W/m2."""


def option(name: str) -> Message:
    """A field of `ReadOptions` in a message: its flag, unless the caller spells it otherwise."""
    return mention(f"read.{name}", f"--{name.replace('_', '-')}")
