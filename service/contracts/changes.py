"""Change some terms from one date, and leave all others, pending ones included, as they are."""

import datetime as dt
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from h2sched.contract import Contract
from service.contracts.amendments import amended
from service.contracts.months import month_ends
from service.contracts.timeline import Timeline

Changes = Mapping[str, tuple[Any, Any]]
"""The old and the new value, by a path such as `plant.wind_mw`."""
DatedChanges = tuple[Changes, dt.date | None]
_DAY = dt.timedelta(1)
OF_NO_PERIOD = ("name", "outages")
_OF_EVERY_PERIOD = ("end", "timezone", "currency")


def differences(old: Contract, new: Contract) -> dict[str, tuple[Any, Any]]:
    was, now = (
        each.model_dump(mode="json", include={*Contract.model_fields}) for each in (old, new)
    )
    found: dict[str, tuple[Any, Any]] = {}
    for name in (name for name in now if was[name] != now[name]):
        if isinstance(was[name], dict) and isinstance(now[name], dict):
            pairs = ((key, (was[name][key], value)) for key, value in now[name].items())
            found |= {f"{name}.{key}": pair for key, pair in pairs if pair[0] != pair[1]}
        else:
            found[name] = was[name], now[name]
    return found


def turning_days(timeline: Timeline) -> list[dt.date]:
    """Those from which other terms hold than on the day before."""
    ends = {each.until for each in timeline.kept} | {each.until for each in timeline.months}
    days = (end + _DAY for end in sorted(ends) if end < timeline.end)
    return [day for day in days if differences(timeline.on(day - _DAY), timeline.on(day))]


def with_changes(
    old: Timeline, changes: Changes, since: dt.date | None, today: dt.date, sequence: int
) -> Timeline:
    """Each change holds from `since` until an amendment that gives that term another value."""
    first, timeline = since or old.start, old
    dated = {path: new for path, (_, new) in changes.items() if path not in OF_NO_PERIOD}
    lasting = dict(dated)
    for day in [first, *(day for day in turning_days(old) if day > first)] if dated else ():
        if since:
            ended = differences(old.on(first), old.on(day)).keys() - _OF_EVERY_PERIOD
            lasting = {path: new for path, new in lasting.items() if path not in ended}
        terms = _patched(old.on(day), {"name": old.latest.name, "end": old.end} | lasting)
        timeline = amended(timeline, terms, day, today, sequence)
    others = {path: new for path, (_, new) in changes.items() if path in OF_NO_PERIOD}
    return amended(timeline, _patched(timeline.latest, others), None, today, sequence)


def moving(timeline: Timeline, old_day: dt.date, new_day: dt.date) -> list[DatedChanges]:
    """What takes back the amendment of `old_day`, if there is one, and makes it from `new_day`."""
    if old_day == new_day or old_day not in turning_days(timeline):
        return []
    before, after = timeline.on(old_day - _DAY), timeline.on(old_day)

    def dated(old: Contract, new: Contract) -> Changes:
        undated = {*OF_NO_PERIOD, *_OF_EVERY_PERIOD}
        return {path: pair for path, pair in differences(old, new).items() if path not in undated}

    return [(dated(after, before), old_day), (dated(before, after), new_day)]


def _patched(terms: Contract, values: Mapping[str, Any]) -> Contract:
    document = terms.model_dump(mode="json", include={*Contract.model_fields})
    for path, value in values.items():
        parent, _, name = path.rpartition(".")
        if (holder := document[parent] if parent else document) is not None:
            holder[name] = value
    return Contract.model_validate(document)


class ChangedDays(NamedTuple):
    first: dt.date
    last: dt.date
    changes: Changes


def changed_days(old: Timeline, new: Timeline) -> Iterator[ChangedDays]:
    """The runs of days whose terms differ in the same way, apart from the name and the outages."""
    ends = {
        *month_ends(new.start, new.end),
        *(p.end for p in (*old.periods, *new.periods)),
        new.end,
    }
    first = next(period.start for period in new.periods if period.end >= new.first_ledger_day)
    lasts = sorted(end for end in ends if first <= end <= new.end)
    firsts = [first, *(last + _DAY for last in lasts[:-1])]

    def changes_from(day: dt.date) -> Changes:
        found = differences(old.on(day), new.on(day))
        return {path: pair for path, pair in found.items() if path not in OF_NO_PERIOD}

    for changes, run in groupby(
        zip(firsts, lasts, strict=True), lambda days: changes_from(days[0])
    ):
        if changes:
            spans = list(run)
            yield ChangedDays(spans[0][0], spans[-1][1], changes)
