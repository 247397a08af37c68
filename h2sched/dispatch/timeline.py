"""The time that one programme covers: a run of known intervals, and the futures that follow it.

A **step** has one price and one weather. It is an interval of a known day, or all the hours of
some future days that are alike. A **stage** is the steps over which the stores are balanced, a
**span** is one day or several, and a **branch** is a run of spans that follows another branch.
"""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from h2sched.base.quantities import BoolArray, FloatArray, IntArray, sums
from h2sched.certification.hours import hours_of
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions

NONE = -1


@dataclass(frozen=True, eq=False)
class Timeline:
    date: dt.date
    """That of day number 0."""
    steps: Conditions
    stage: IntArray
    """Of each step, as are the next four."""
    ordered: BoolArray
    """Whether it is an interval, and so follows the one before it in time."""
    hour: IntArray
    """The number of its clock hour. A step that is no interval has one to itself."""
    hourly: BoolArray
    strict: BoolArray
    """See `Hours`."""
    span: IntArray
    """Of each stage, as is `previous`."""
    previous: IntArray
    """The stage whose stores it begins with, or `NONE` for the opening state."""
    day: IntArray
    """The number of each span's first day. A span lies within one month and one period."""
    stop: IntArray
    """That of the day after its last."""
    days: FloatArray
    """How many of those it stands for."""
    branch: IntArray
    parent: IntArray
    """Of each branch: the one that it follows, or `NONE`."""
    weight: FloatArray
    """Its chance. In a branch of weight 0 money does not count, but only what is missed."""
    decided: BoolArray
    """Whether the plant will follow what the programme chooses for it."""

    @classmethod
    def of_days(
        cls, date: dt.date, days: Conditions, rules: Certification | None = None, first: int = 0
    ) -> Self:
        """One branch of the known ones of consecutive `days`, from day number `first` on."""
        exists = days.hours > 0
        (known,), lengths = days.known.nonzero(), exists.sum(-1)
        count = int(lengths.sum())
        hour, hourly, strict = np.arange(count), np.zeros(count, bool), np.zeros(count, bool)
        if rules:
            hours = hours_of(rules, date + dt.timedelta(first), days)
            hour = hours.of_interval
            hourly, strict = hours.hourly[hour], hours.strict[hour]
        return cls(
            date=date,
            steps=days[exists],
            stage=np.arange(count),
            ordered=np.ones(count, bool),
            hour=hour,
            hourly=hourly,
            strict=strict,
            span=np.arange(len(known)).repeat(lengths[known]),
            previous=np.arange(count) - 1,
            day=first + known,
            stop=first + known + 1,
            days=np.ones(len(known)),
            branch=np.zeros(len(known), np.int64),
            parent=np.array([NONE]),
            weight=np.ones(1),
            decided=np.ones(1, bool),
        )

    def without_first(self, count: int) -> Self:
        """The rest of one day."""
        left = len(self.stage) - count
        return replace(
            self,
            steps=self.steps[count:],
            stage=np.arange(left),
            ordered=self.ordered[count:],
            hour=self.hour[count:] - self.hour[count],
            hourly=self.hourly[count:],
            strict=self.strict[count:],
            span=self.span[count:],
            previous=np.arange(left) - 1,
        )

    def followed_by(self, later: "Timeline", branch: int) -> Self:
        """With the first branches of `later` going on from the end of `branch`."""
        stages, spans, branches = len(self.span), len(self.day), len(self.parent)
        last = np.flatnonzero(self.branch[self.span] == branch)[-1]
        shifted = {
            "stage": later.stage + stages,
            "hour": later.hour + self.hour[-1] + 1,
            "span": later.span + spans,
            "previous": np.where(later.previous == NONE, last, later.previous + stages),
            "branch": later.branch + branches,
            "parent": np.where(later.parent == NONE, branch, later.parent + branches),
            "decided": np.zeros(len(later.parent), bool),
        }
        joined = {
            name: np.concatenate([own, shifted.get(name, getattr(later, name))])
            for name in self.__dataclass_fields__
            if isinstance(own := getattr(self, name), np.ndarray)
        }
        return type(self)(self.date, Conditions.join([self.steps, later.steps]), **joined)

    @cached_property
    def step_span(self) -> IntArray:
        return self.span[self.stage]

    @cached_property
    def step_weight(self) -> FloatArray:
        return self.span_weight[self.step_span]

    @cached_property
    def span_weight(self) -> FloatArray:
        return self.weight[self.branch]

    @cached_property
    def span_decided(self) -> BoolArray:
        return self.decided[self.branch]

    @cached_property
    def step_decided(self) -> BoolArray:
        return self.span_decided[self.step_span]

    @cached_property
    def intervals(self) -> int:
        """How many steps are decided. They come first, and each is a stage."""
        return int(np.count_nonzero(self.step_decided))

    def by_stage(self, by_step: FloatArray) -> FloatArray:
        return sums(self.stage, by_step, len(self.span))

    def by_span(self, by_stage: FloatArray) -> FloatArray:
        return sums(self.span, by_stage, len(self.day))

    @cached_property
    def span_is_guard(self) -> BoolArray:
        found: BoolArray = self.span_weight == 0
        return found

    @cached_property
    def stage_hours(self) -> FloatArray:
        return self.by_stage(self.steps.hours)

    @cached_property
    def month(self) -> IntArray:
        """Of each span, where that of `date` is 0."""
        months = (np.datetime64(self.date) + self.day).astype("datetime64[M]")
        found: IntArray = (months - np.datetime64(self.date, "M")).astype(np.int64)
        return found
