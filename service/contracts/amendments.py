"""What stays of a contract's terms when new ones are saved."""

import datetime as dt
from dataclasses import replace

from h2sched.contract import Contract
from service.contracts.months import kept_months, month_ends
from service.contracts.timeline import DatedTerms, Timeline

_DAY = dt.timedelta(1)


def same_terms(one: Contract, other: Contract, *but: str) -> bool:
    """The name and the outages are no period's terms."""
    compared = Contract.model_fields.keys() - {"name", "outages", *but}
    return all(getattr(one, name) == getattr(other, name) for name in compared)


def changes_only_outages(old: Timeline, new: Contract) -> bool:
    return new.outages != old.latest.outages and same_terms(old.latest, new)


def amended(
    old: Timeline, new: Contract, since: dt.date | None, today: dt.date, sequence: int
) -> Timeline:
    """`old` after the write of that number, by which `new` holds from the period and the calendar
    month of `since`. With no date, whatever changes does so from the start."""
    if same_terms(old.latest, new) and (since is None or changes_only_outages(old, new)):
        timeline = replace(old, terms=(*old.kept, DatedTerms(new.end, new, sequence)))
    else:
        kept = list(old.terms_before(since)) if since else []
        # Terms that equal the new ones need no keeping, which also lets a retry change nothing.
        while kept and same_terms(kept[-1].contract, new):
            kept.pop()
        timeline = Timeline((*kept, DatedTerms(new.end, new, sequence)))
        if new.certification == old.latest.certification and not same_terms(old.latest, new):
            # A change of something else leaves the months that are over as they were certified.
            since = max(since or dt.date.min, min(today, new.end))
        if since:
            months = kept_months(old.certification, timeline.certification, old.start, since)
            timeline = replace(timeline, months=months)
    for outage in set(old.latest.outages) ^ set(new.outages):
        # The days before an outage prepare for it.
        timeline = timeline.staled(sequence, outage.start - dt.timedelta(31), outage.end)
    for end in month_ends(timeline.start, timeline.end):
        if old.certification(end) != timeline.certification(end):
            return timeline.staled(sequence, end.replace(day=1), timeline.end)
    return timeline


def is_unchanged(old: Timeline, new: Timeline) -> bool:
    def stated(timeline: Timeline) -> object:
        return [(each.until, each.contract) for each in timeline.terms], timeline.months

    return stated(old) == stated(new)


def after_kept(timeline: Timeline) -> Contract:
    """The latest terms as if their ledger began after the kept periods, which no check sees."""
    contract, kept = timeline.latest, timeline.kept
    if not kept or contract.first_ledger_day > kept[-1].until:
        return contract
    joined = {"ledger_start": kept[-1].until + _DAY, "delivered_before_kg": 0.0}
    return contract.model_copy(update=joined)
