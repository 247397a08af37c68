"""Price and generation documents from the ENTSO-E Transparency Platform's API."""

import datetime as dt
import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray, IntArray
from h2sched.readers import limits
from h2sched.readers.areas import area_of_eic
from h2sched.readers.options import Notify, Omission
from h2sched.readers.table import RawColumn, RawTable, quoted

_PRODUCTION = {"B16": "Solar", "B18": "Wind Offshore", "B19": "Wind Onshore"}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_AGREEMENT = "contract_MarketAgreement.type"
_AREAS = ("in_Domain.mRID", "inBiddingZone_Domain.mRID")


@dataclass
class _Period:
    series: dict[str, str]
    line: int
    fields: dict[str, str] = field(default_factory=dict)
    points: list[tuple[int, int, float]] = field(default_factory=list)
    """Position, line and value."""


class _Collector:
    """A parser target that keeps the periods and no tree, so memory follows the data alone."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.parser = DefusedXMLParser(target=self, encoding="utf-8", forbid_dtd=True)
        self.path: list[str] = []
        self.text: list[str] = []
        self.root = self.reason = ""
        self.series: dict[str, str] = {}
        self.point: dict[str, str] = {}
        self.periods: list[_Period] = []

    @property
    def line(self) -> int:
        return int(self.parser.parser.CurrentLineNumber)

    def start(self, tag: str, _attributes: object) -> None:
        tag = tag.rpartition("}")[2]
        self.root = self.root or tag
        if not self.root.endswith("_MarketDocument"):
            kind = "a web page" if self.root.lower() == "html" else "XML of an unknown kind"
            raise InputError(f"is {kind}, not an ENTSO-E document; download it as CSV", self.name)
        self.path.append(tag)
        self.text = []
        limits.check_limit(len(self.path), limits.MAX_DEPTH, "levels of XML", self.name)
        if tag == "TimeSeries":
            self.series = {}
        elif tag == "Period":
            self.periods.append(_Period(self.series, self.line))
            limits.check_limit(len(self.periods), limits.MAX_ROWS // 20, "periods", self.name)
        elif tag == "Point":
            self.point = {}

    def data(self, text: str) -> None:
        self.text.append(text)

    def end(self, _tag: str) -> None:
        tag, text = self.path.pop(), "".join(self.text).strip()
        self.text = []
        if "Point" in self.path:
            self.point[tag] = text
        elif "Period" in self.path and tag == "Point":
            self.periods[-1].points.append(self._point())
        elif "Period" in self.path:
            self.periods[-1].fields[tag] = text
        elif "TimeSeries" in self.path:
            self.series[tag] = text
        elif tag == "text":
            self.reason = text

    def close(self) -> None:
        pass

    def _point(self) -> tuple[int, int, float]:
        value = self.point.get("price.amount", self.point.get("quantity", ""))
        try:
            return int(self.point.get("position", "")), self.line, float(value)
        except ValueError:
            cause = f"line {self.line}: a point needs a position and a number, not {quoted(value)}"
            raise InputError(cause, self.name) from None


def read_entsoe_xml(text: bytes, name: str, notify: Notify) -> RawTable:
    """One row to an interval, with its area, sequence and production type beside it."""
    periods = _periods(text, name)
    # Intraday auctions and consumption share their documents with what is wanted.
    periods = [p for p in periods if p.series.get(_AGREEMENT, "A01") == "A01"] or periods
    periods = [p for p in periods if "outBiddingZone_Domain.mRID" not in p.series] or periods
    extents = [_extent(period, name) for period in periods]
    limits.check_shape(sum(count for _, _, count in extents), 1, name)
    # Before sequences were numbered, only its hourly step told the main German auction apart.
    hourly = {
        (_labels(period), start)
        for period, (start, step, _) in zip(periods, extents, strict=True)
        if step == 3600 and "currency_Unit.name" in period.series
    }
    kept = [
        (period, start, step, count)
        for period, (start, step, count) in zip(periods, extents, strict=True)
        if step == 3600 or (_labels(period), start) not in hourly
    ]
    if len(kept) < len(periods):
        notify(Omission(name, "took the hourly auction, and left out the separate 15-minute one"))
    counts = [count for *_, count in kept]
    times = np.concatenate([start + step * np.arange(count) for _, start, step, count in kept])
    lines, values = zip(*(_points(period, count, name) for period, *_, count in kept), strict=True)
    labels = np.array([_labels(period) for period, *_ in kept], dtype=object)
    is_price = "currency_Unit.name" in periods[0].series
    columns = [
        RawColumn("MTU (UTC)", pd.Series(pd.to_datetime(times, unit="s", utc=True))),
        RawColumn("Price" if is_price else "Generation", pd.Series(np.concatenate(values))),
    ]
    for heading, cells in zip(
        ("Area", "Sequence", "Production Type", "Unit"), labels.T, strict=True
    ):
        columns.append(RawColumn(heading, pd.Series(np.repeat(cells, counts), dtype="str")))
    spans = np.repeat([step for _, _, step, _ in kept], counts)
    return RawTable(name, columns, np.concatenate(lines), spans=spans)


def _periods(text: bytes, name: str) -> list[_Period]:
    limits.check_limit(text.count(b"<") + text.count(b"="), limits.MAX_NODES, "XML tags", name)
    collector = _Collector(name)
    try:
        collector.parser.feed(text.lstrip())
        collector.parser.close()
    except DefusedXmlException:
        raise InputError(
            "declares a DTD or XML entities, which no ENTSO-E document does; remove them", name
        ) from None
    except ParseError as error:
        raise InputError(f"is not valid XML: {error}; download it again", name) from None
    if not collector.periods:
        said = f"; ENTSO-E answered {collector.reason[:300]!r}" if collector.reason else ""
        raise InputError(f"holds no time series{said}", name)
    return collector.periods


def _labels(period: _Period) -> tuple[str, ...]:
    series = period.series
    code = next((series[tag] for tag in _AREAS if tag in series), "")
    kind = series.get("psrType", "")
    if "currency_Unit.name" in series:
        unit = f"{series['currency_Unit.name']}/{series.get('price_Measure_Unit.name', 'MWh')}"
    else:
        unit = series.get("quantity_Measure_Unit.name", "").replace("MAW", "MW")
    labels = area_of_eic(code), series.get(_SEQUENCE, ""), _PRODUCTION.get(kind, kind), unit
    return tuple(label[:40] for label in labels)


def _extent(period: _Period, name: str) -> tuple[int, int, int]:
    """First second, step in seconds and number of intervals."""
    resolution = re.fullmatch(r"PT([1-9]\d?)([MH])", period.fields.get("resolution", ""))
    try:
        start, end = (dt.datetime.fromisoformat(period.fields[tag]) for tag in ("start", "end"))
        if resolution and start.tzinfo and start.year > 1900 and end.year < 2200:
            step = int(resolution[1]) * (60 if resolution[2] == "M" else 3600)
            count, rest = divmod(int((end - start).total_seconds()), step)
            if count > 0 and not rest:
                return int(start.timestamp()), step, count
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"line {period.line}: a period needs a start and an end in UTC, and a resolution such as "
        "PT15M that divides it",
        name,
    )


def _points(period: _Period, count: int, name: str) -> tuple[IntArray, FloatArray]:
    lines, values = np.full(count, period.line, dtype=np.int64), np.full(count, np.nan)
    given = np.zeros(count, dtype=bool)
    for position, line, value in period.points:
        if not 1 <= position <= count or given[position - 1]:
            cause = f"position {position} is repeated, or outside its period of {count} intervals"
            raise InputError(f"line {line}: {cause}", name)
        lines[position - 1], values[position - 1], given[position - 1] = line, value, True
    if period.series.get("curveType") != "A03":
        return lines, values
    # In a curve of type A03 a point holds until the next one.
    latest = np.maximum.accumulate(np.where(given, np.arange(count), 0))
    return lines[latest], values[latest]
