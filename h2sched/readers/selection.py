"""Keep the rows of one price area and one auction, where a table stacks several."""

from h2sched.readers.areas import find_area, same_area
from h2sched.readers.options import Notify, Omission, option
from h2sched.readers.table import RawColumn, RawTable, listed, quoted

_AREA = (
    r"(?:price|bidding|delivery|market)?(?:area|zone)(?:code|name)?|bzn|mapcode|region"
    r"|country(?:code)?|prisomr.de|location(?:id)?|site"
)


def area_column(table: RawTable) -> RawColumn | None:
    named = [column for column in table.named(_AREA) if column.sample]
    if named:
        return max(named, key=lambda column: len(column.distinct()))
    texts = (column for column in table.columns if column.cells.dtype.kind not in "fiuM")
    return next((c for c in texts if (cells := c.sample) and all(map(find_area, cells))), None)


def one_area(table: RawTable, wanted: str | None) -> tuple[RawTable, str | None]:
    """The rows of the area asked for, or of the only one there is, and its name in the file."""
    column = area_column(table)
    areas = column.distinct() if column else []
    if column is None or len(areas) < 2:
        return table, areas[0] if areas else None
    exact = [area for area in areas if area == wanted]
    chosen = exact or [area for area in areas[:1000] if wanted and same_area(area, wanted)]
    if not chosen:
        cause = f"has no area {quoted(wanted)}" if wanted else "holds several areas"
        row = None if wanted else int((column.categories() == areas[1]).to_numpy().argmax())
        raise table.error(
            f"{cause}; give " + option("area") + f" with one of {listed(sorted(areas))}", row
        )
    return table.take(column.categories().isin(chosen).to_numpy()), chosen[0]


def day_ahead_auction(table: RawTable, notify: Notify) -> RawTable:
    """Of the auctions that ENTSO-E numbers, the first sets the day-ahead price."""
    for column in table.named("sequence"):
        if not 0 < len(column.distinct()) <= 4:
            continue
        later = column.text().str.contains("[2-9]").to_numpy()
        if later.all():
            notify(f"{table.name}: holds only a later auction, not the day-ahead Sequence 1")
        elif later.any():
            text = "took Sequence 1, the day-ahead auction, and left out the other"
            notify(Omission(table.name, text))
            return table.take(~later)
    return table
