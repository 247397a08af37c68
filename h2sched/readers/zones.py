"""The time zones that files name in their cells, headings and titles."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np

from h2sched.base.errors import InputError
from h2sched.market.day import time_zone

# Winter name: summer name, hours ahead in winter, and a zone that changes between the two.
_EUROPE = {
    "WET": ("WEST", 0, "Europe/Lisbon"),
    "CET": ("CEST", 1, "Europe/Brussels"),
    "MEZ": ("MESZ", 1, "Europe/Berlin"),
    "EET": ("EEST", 2, "Europe/Helsinki"),
}
_SUMMER_HOURS = {summer: hours + 1 for summer, hours, _ in _EUROPE.values()} | {"BST": 1}
_OFFSET = r"([-+])(\d\d?)(?::?([0-5]\d))?"


def _offset_seconds(text: str) -> int | None:
    if text in ("Z", "UTC", "GMT"):
        return 0
    found = re.fullmatch(rf"(?:UTC|GMT)? ?{_OFFSET}", text)
    if not found or int(found[2]) > 14:
        return None
    return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)


def cell_offsets(zones: list[str], ends: list[str]) -> tuple[dict[str, float], str]:
    """Seconds ahead of UTC for each suffix that is understood, and a zone for the other cells.

    `CET` is an offset only beside `CEST`: alone, people write it all the year round. A suffix
    at the end of an interval gives the zone but not the offset, which may change on the way.
    """
    names = {zone: zone.strip("()").upper() for zone in (*zones, *ends)}
    seasonal = any(name in _SUMMER_HOURS for name in names.values())
    offsets: dict[str, float] = {}
    for zone in zones:
        name = names[zone]
        if (seconds := _offset_seconds(name)) is not None:
            offsets[zone] = seconds
        elif name in _SUMMER_HOURS:
            offsets[zone] = _SUMMER_HOURS[name] * 3600
        elif name in _EUROPE and seasonal:
            offsets[zone] = _EUROPE[name][1] * 3600
        elif not name or zone_in(name):
            offsets[zone] = np.nan
    named = [names[z] for z in (*zones, *ends) if np.isnan(offsets.get(z, np.nan)) or z in ends]
    return offsets, max(named, key=len, default="")


def zone_in(text: str) -> dt.tzinfo | None:
    """The zone that a heading such as `HourUTC`, `MTU (CET/CEST)` or `Date (GMT+1)` names."""
    for name in re.findall(r"[A-Za-z]+(?:/[A-Za-z_]+)+(?:[-+]\d+)?", text[:200]):
        try:
            return time_zone(name)
        except InputError:
            continue
    upper = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text[:200]).upper()
    if re.search(r"\bGMT/BST\b|\bBST\b", upper):
        return ZoneInfo("Europe/London")
    for winter, (summer, _, zone) in _EUROPE.items():
        if re.search(rf"\b(?:{winter}|{summer})\b", upper):
            return ZoneInfo(zone)
    if found := re.search(rf"(?:UTC|\bGMT)(?: ?{_OFFSET})?(?![A-Z])", upper):
        seconds = _offset_seconds(found[0])
        return None if seconds is None else dt.timezone(dt.timedelta(seconds=seconds))
    return None


def zone_in_notes(notes: str, heading: str) -> dt.tzinfo | None:
    """As in `All times in UTC`, `Time zone: Europe/Oslo` or `local_time in Etc/GMT-1`."""
    phrases = [rf"\b{re.escape(heading[:100])} in "]
    if "local" not in heading.lower():
        phrases += [
            r"\btime ?zone\b\W{0,5}",
            r"\btime(?:stamp)?s? (?:are |is )?(?:given )?(?:in |\()",
        ]
    for phrase in phrases:
        for found in re.finditer(rf"{phrase}([\w/+:-]+)", notes, re.IGNORECASE):
            if zone := zone_in(found[1]):
                return zone
    return None
