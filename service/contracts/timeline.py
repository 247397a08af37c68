"""Which terms each period of an amended contract runs on."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from pydantic import TypeAdapter

from h2sched.base.periods import Period
from h2sched.contract import Contract

_DAY = dt.timedelta(1)


@dataclass(frozen=True)
class DatedTerms:
    """A contract whose own periods hold up to `until`, from where the one before it stops."""

    until: dt.date
    contract: Contract
    sequence: int
    """Plans of these periods that are older than the write of this number are stale."""


Timeline = tuple[DatedTerms, ...]
"""Oldest first. Each `until` is a period's last day, and the day after begins one of the next."""

_STORED = TypeAdapter(Timeline)


@lru_cache(maxsize=2048)
def from_json(text: str) -> Timeline:
    return _STORED.validate_json(text)


def to_json(timeline: Timeline) -> str:
    return _STORED.dump_json(timeline).decode()


def ledger_periods(timeline: Timeline) -> Iterator[Period]:
    """The periods that the ledger covers, each with the volume of its own terms."""
    covered = dt.date.min
    for terms in timeline:
        first = max(covered + _DAY, terms.contract.first_ledger_day)
        yield from (each for each in terms.contract.periods if first <= each.end <= terms.until)
        covered = terms.until


def same_terms(one: Contract, other: Contract) -> bool:
    return one.model_dump(exclude={"name"}) == other.model_dump(exclude={"name"})


def kept_terms(timeline: Timeline, new: Contract, effective_from: dt.date | None) -> Timeline:
    """What stays of `timeline` when `new` takes effect."""
    if effective_from is None:
        return timeline[:-1] if same_terms(timeline[-1].contract, new) else ()
    ends = [period.end for period in ledger_periods(timeline) if period.end < effective_from]
    if not ends:
        return ()
    kept = [terms for terms in timeline if terms.until < ends[-1]]
    kept.append(replace(timeline[len(kept)], until=ends[-1]))
    # Terms that equal the new ones need no keeping, which also lets a retry change nothing.
    while kept and same_terms(kept[-1].contract, new):
        kept.pop()
    return tuple(kept)


def after_kept(contract: Contract, kept: Timeline) -> Contract:
    """`contract` as if its ledger began after the kept periods, so that no check sees those."""
    if not kept or contract.first_ledger_day > kept[-1].until:
        return contract
    joined = {"ledger_start": kept[-1].until + _DAY, "delivered_before_kg": 0.0}
    return contract.model_copy(update=joined)
