"""European price areas under the names that publishers give them."""

import re
import unicodedata
from typing import NamedTuple

from h2sched.readers.table import key, words


class Area(NamedTuple):
    name: str
    """As Energy-Charts spells it."""
    timezone: str
    eic: str = ""
    aliases: tuple[str, ...] = ()


AREAS = (
    Area("AT", "Europe/Vienna", "10YAT-APG------L", ("Austria", "Österreich")),
    Area("BE", "Europe/Brussels", "10YBE----------2", ("Belgium", "Belgien")),
    Area("BG", "Europe/Sofia", "10YCA-BULGARIA-R", ("Bulgaria",)),
    Area("CH", "Europe/Zurich", "10YCH-SWISSGRIDZ", ("Switzerland", "Schweiz")),
    Area("CZ", "Europe/Prague", "10YCZ-CEPS-----N", ("Czech Republic", "Czechia", "Tschechien")),
    Area("DE-AT-LU", "Europe/Berlin", "10Y1001A1001A63L"),
    Area(
        "DE-LU",
        "Europe/Berlin",
        "10Y1001A1001A82H",
        ("DE", "Germany", "Germany/Luxembourg", "Deutschland", "Deutschland/Luxemburg"),
    ),
    Area("DK1", "Europe/Copenhagen", "10YDK-1--------W", ("Denmark 1", "Dänemark 1")),
    Area("DK2", "Europe/Copenhagen", "10YDK-2--------M", ("Denmark 2", "Dänemark 2")),
    Area("EE", "Europe/Tallinn", "10Y1001A1001A39I", ("Estonia",)),
    Area("ES", "Europe/Madrid", "10YES-REE------0", ("Spain", "España", "español")),
    Area("FI", "Europe/Helsinki", "10YFI-1--------U", ("Finland",)),
    Area("FR", "Europe/Paris", "10YFR-RTE------C", ("France", "Frankreich")),
    Area("GB", "Europe/London", "10YGB----------A", ("UK", "United Kingdom", "Great Britain")),
    Area("GR", "Europe/Athens", "10YGR-HTSO-----Y", ("Greece",)),
    Area("HR", "Europe/Zagreb", "10YHR-HEP------M", ("Croatia",)),
    Area("HU", "Europe/Budapest", "10YHU-MAVIR----U", ("Hungary", "Ungarn")),
    Area("IE(SEM)", "Europe/Dublin", "10Y1001A1001A59C", ("IE", "Ireland")),
    Area("IT-Calabria", "Europe/Rome"),
    Area("IT-Centre-North", "Europe/Rome", "10Y1001A1001A70O"),
    Area("IT-Centre-South", "Europe/Rome", "10Y1001A1001A71M"),
    Area(
        "IT-North", "Europe/Rome", "10Y1001A1001A73I", ("Italien Nord", "Northern Italy", "IT_NORD")
    ),
    Area("IT-Sardinia", "Europe/Rome", "10Y1001A1001A74G"),
    Area("IT-Sicily", "Europe/Rome", "10Y1001A1001A75E"),
    Area("IT-South", "Europe/Rome", "10Y1001A1001A788"),
    Area("LT", "Europe/Vilnius", "10YLT-1001A0008Q", ("Lithuania",)),
    Area("LV", "Europe/Riga", "10YLV-1001A00074", ("Latvia",)),
    Area("ME", "Europe/Podgorica", "10YCS-CG-TSO---S", ("Montenegro",)),
    Area("NL", "Europe/Amsterdam", "10YNL----------L", ("Netherlands", "Niederlande")),
    Area("NO1", "Europe/Oslo", "10YNO-1--------2"),
    Area("NO2", "Europe/Oslo", "10YNO-2--------T", ("Norway 2", "Norwegen 2")),
    Area("NO3", "Europe/Oslo", "10YNO-3--------J"),
    Area("NO4", "Europe/Oslo", "10YNO-4--------9"),
    Area("NO5", "Europe/Oslo", "10Y1001A1001A48H"),
    Area("PL", "Europe/Warsaw", "10YPL-AREA-----S", ("Poland", "Polen")),
    Area("PT", "Europe/Lisbon", "10YPT-REN------W", ("Portugal", "portugués")),
    Area("RO", "Europe/Bucharest", "10YRO-TEL------P", ("Romania",)),
    Area("RS", "Europe/Belgrade", "10YCS-SERBIATSOV", ("Serbia",)),
    Area("SE1", "Europe/Stockholm", "10Y1001A1001A44P"),
    Area("SE2", "Europe/Stockholm", "10Y1001A1001A45N"),
    Area("SE3", "Europe/Stockholm", "10Y1001A1001A46L"),
    Area("SE4", "Europe/Stockholm", "10Y1001A1001A47J", ("Sweden 4", "Schweden 4")),
    Area("SI", "Europe/Ljubljana", "10YSI-ELES-----O", ("Slovenia", "Slowenien")),
    Area("SK", "Europe/Bratislava", "10YSK-SEPS-----K", ("Slovakia",)),
)


def _plain(name: str) -> str:
    name = re.sub(r"^\s*(?:BZN|CTA|CTY|MBA)\s*\|", "", name, flags=re.IGNORECASE)
    return "".join(c for c in unicodedata.normalize("NFKD", key(name)) if c.isalnum())


_BY_NAME = {_plain(n): area for area in AREAS for n in (area.name, area.eic, *area.aliases) if n}


def find_area(name: str) -> Area | None:
    """The area that `DK1`, `DK_1`, `BZN|DK1`, `Dänemark 1` or `Denmark 1 (DK1)` stands for."""
    coded = re.search(r"\(([^()]*)\)\s*$", name[:100])
    return _BY_NAME.get(_plain(name)) or (_BY_NAME.get(_plain(coded[1])) if coded else None)


def same_area(one: str, other: str) -> bool:
    return (find_area(one) or _plain(one)) == (find_area(other) or _plain(other))


def area_of_eic(code: str) -> str:
    area = find_area(code)
    return area.name if area else code


def area_in_heading(heading: str) -> str | None:
    """As in `Price (SI)`, `Wind [MW] BZN|DK1`, `Belgien [€/MWh]` or `price_DK1`."""
    heading = heading[:200]
    if coded := re.search(r"(?:BZN|CTA|CTY)\|(.+)", heading, re.IGNORECASE):
        return coded[1].strip()
    # The mean of an area's neighbours carries the area's name.
    if re.search("anrainer|neighbou?r", heading, re.IGNORECASE):
        return None
    parts = [heading.partition("[")[0], *re.findall(r"\(([^()]*)\)", heading)]
    parts += re.findall(
        r"(?<![A-Za-z])[A-Z]{2}(?:[-_/][A-Z]{2}(?![A-Za-z]))*_?\d?(?![A-Za-z])", heading
    )
    parts += re.findall(r"(?<![a-z])[a-z]{2}\d(?!\d)", heading)
    if coded_name := next((area.name for part in parts if (area := find_area(part))), None):
        return coded_name
    spelled = {area.name for w in words(heading).split() if len(w) > 4 and (area := find_area(w))}
    return spelled.pop() if len(spelled) == 1 else None
