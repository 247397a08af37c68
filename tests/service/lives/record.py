"""What the service must hold, worked out from the requests that it took and their answers."""

import calendar
import datetime as dt
from dataclasses import dataclass, field

DAY = dt.timedelta(1)


def day_of(text):
    return dt.date.fromisoformat(text[-10:])


def days_from(first, last):
    return [first + number * DAY for number in range((last - first).days + 1)]


def month_end(date):
    return date.replace(day=calendar.monthrange(date.year, date.month)[1])


def near(one, other, tolerance=1e-4):
    return abs(one - other) <= tolerance


@dataclass
class Plan:
    request: dict
    answer: dict
    carried: dict = field(default_factory=dict)
    """By store, what the day before ended with when the plan was made."""
    measured: dict = field(default_factory=dict)
    """By store and interval, the levels that requests gave for that interval's start."""

    @property
    def kept(self):
        """How many intervals it took over from the revision before."""
        starts = [row["start"] for row in self.answer["dispatch"]]
        return starts.index(self.request.get("replan_from", starts[0]))


class Record:
    def __init__(self):
        self.plans, self.readings, self.revisions = {}, {}, {}
        self.contract = self.last_write = None
        self._terms, self._rules = [], []

    @property
    def plant(self):
        return self.contract["plant"]

    @property
    def start(self):
        return day_of(self.contract["start"])

    def save(self, contract, since, today):
        old, self.contract = self.contract, contract
        if old and old | {"outages": []} == contract | {"outages": []}:
            return
        self._terms.append((since, contract))
        if old and old["certification"] == contract["certification"]:
            # An amendment of something else must not certify a month that is over anew.
            since = max(since, today)
        self._rules.append((since, contract["certification"]))

    def terms(self, period_end):
        return next(terms for since, terms in reversed(self._terms) if since <= period_end)

    def rules(self, date):
        return next(rules for since, rules in reversed(self._rules) if since <= month_end(date))

    def availability(self, date):
        outages = self.contract["outages"]
        shares = [o["availability"] for o in outages if o["start"] <= str(date) <= o["end"]]
        return min(shares, default=1)

    def meter(self, date, given):
        """What a reading leaves out stays, and a first one with no mass takes the plan's."""
        reading = self.readings.get(date, {}) | given
        if "delivered_kg" in given:
            reading["hpa_kg"] = sum(given["delivered_kg"])
        elif "hpa_kg" not in reading:
            reading["hpa_kg"] = self.planned_kg(date)
        self.readings[date] = reading

    def planned_kg(self, date):
        return self.plans[date].answer["target"]["hpa_kg"] if date in self.plans else None

    def metered_kg(self, date):
        return self.readings.get(date, {}).get("hpa_kg")

    def counted_kg(self, date):
        return self.metered_kg(date) if date in self.readings else self.planned_kg(date) or 0.0

    @property
    def booked(self):
        return sorted(self.plans.keys() | self.readings.keys())
