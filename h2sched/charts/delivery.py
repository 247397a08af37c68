"""A period's ledger: how far delivery has come, and what each day gave."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import plotly.graph_objects as go

from h2sched.base.periods import Period
from h2sched.base.quantities import FloatArray
from h2sched.charts.figures import new_figure
from h2sched.charts.palette import EVEN_PACE, HULL, METERED, MISSING, MUTED, PLANNED
from h2sched.controllers.hull import Hull

_DAY = dt.timedelta(1)
_DATES = {"type": "date", "tickformat": "%-d %b", "hoverformat": "%a %-d %b %Y", "nticks": 13}
_KG = "%{y:,.0f} kg"


@dataclass(frozen=True)
class Ledger:
    period: Period
    opening_kg: float
    """Delivered before the ledger began."""
    metered_kg: Mapping[dt.date, float]
    planned_kg: Mapping[dt.date, float]
    """Of the days that are not metered."""
    missing: Sequence[dt.date]


def cumulative_figure(
    ledger: Ledger, hull: Hull | None, elapsed: FloatArray, today: dt.date
) -> go.Figure:
    """Each point is the total at the end of its day.

    `elapsed` is the share of the period after 0, 1, ... days, which stands still in an outage.
    """
    period = ledger.period
    figure = new_figure("Date", "Delivered so far (kg)", 380, xaxis=_DATES)
    figure.update_layout(meta={"narrow": {"xaxis": {"nticks": 5}}})
    dates = [period.start + offset * _DAY for offset in range(-1, period.days)]
    add_band(figure, hull, dates, elapsed, period.volume_kg, "kg")

    days_kg = {**dict.fromkeys(ledger.missing, 0.0), **ledger.planned_kg, **ledger.metered_kg}
    if days_kg:
        days = sorted(days_kg)
        sums = accumulate((days_kg[day] for day in days), initial=ledger.opening_kg)
        _add_path(figure, ledger, dict(zip([days[0] - _DAY, *days], sums, strict=True)))
    if period.start <= today <= period.end:
        figure.add_vline(x=today, line={"color": MUTED, "width": 1}, opacity=0.5)
        # The label goes where the band is not.
        late = (today - period.start).days > period.days / 2
        place = {"y": 0.08 if late else 1, "yref": "paper", "xanchor": "right" if late else "left"}
        figure.add_annotation(x=today, text="today", showarrow=False, **place)
    return figure


def daily_figure(ledger: Ledger, link: str) -> go.Figure:
    """A click on a bar opens `link` followed by its date."""
    figure = new_figure("Date", "Delivered in the day (kg)", 300, xaxis=_DATES, showlegend=True)
    meta = {"link": link, "narrow": {"xaxis": {"nticks": 5}}}
    figure.update_layout(barmode="overlay", meta=meta, yaxis_rangemode="tozero", xaxis_nticks=9)
    days = [*ledger.metered_kg, *ledger.planned_kg, *ledger.missing]
    # A few days alone would fill the chart with slabs, and put several ticks on each.
    figure.update_xaxes(range=[min(days) - _DAY, max(max(days) + _DAY, min(days) + 14 * _DAY)])
    for look, days_kg in ((METERED, ledger.metered_kg), (PLANNED, ledger.planned_kg)):
        figure.add_bar(
            x=list(days_kg),
            y=list(days_kg.values()),
            width=0.8 * _DAY.total_seconds() * 1000,
            name=look.label,
            marker=look.bar(),
            hovertemplate="%{y:,.1f} kg",
        )
    _mark_missing(figure, dict.fromkeys(ledger.missing, 0.0))
    return figure


def add_band(
    figure: go.Figure,
    hull: Hull | None,
    x: Sequence[object],
    elapsed: FloatArray,
    whole: float,
    unit: str,
) -> None:
    """Any hull, and the steady line, at the shares of the period that `x` stands for."""
    if hull:
        lower, upper = (whole * edge for edge in hull.bounds(elapsed))
        edge = {"x": x, "mode": "lines", "line": HULL.line(1), "legendgroup": "hull"}
        figure.add_scatter(y=lower, showlegend=False, hoverinfo="skip", **edge)
        figure.add_scatter(
            y=upper,
            name=HULL.label,
            fill="tonexty",
            fillcolor=HULL.tint(0.18),
            customdata=lower,
            hovertemplate=f"%{{customdata:,.0f}} to %{{y:,.0f}} {unit}",
            **edge,
        )
    figure.add_scatter(
        x=x,
        y=whole * elapsed,
        name=EVEN_PACE.label,
        mode="lines",
        line=EVEN_PACE.line(1.5),
        hovertemplate=f"%{{y:,.0f}} {unit}",
    )


def _add_path(figure: go.Figure, ledger: Ledger, totals_kg: Mapping[dt.date, float]) -> None:
    last = max(totals_kg)
    for look, own in ((METERED, ledger.metered_kg), (PLANNED, ledger.planned_kg)):
        points: list[dt.date | None] = []
        for before, day in pairwise(totals_kg):
            if day in own:
                points += [day] if points and points[-1] == before else [None, before, day]
        if points:
            figure.add_scatter(
                x=points,
                y=[totals_kg[day] if day else None for day in points],
                name=look.label,
                mode="lines+markers" if last in own else "lines",
                line=look.line(3),
                # Only the tip has a marker; the first size is the legend's.
                marker={**look.marker(), "size": [10 * (day in (None, last)) for day in points]},
                marker_opacity=1,
                marker_line_width=[2 * (day in (None, last)) for day in points],
                hoverinfo="skip",
            )
    figure.add_scatter(
        x=list(totals_kg),
        y=list(totals_kg.values()),
        name="Delivered",
        mode="lines",
        line=METERED.line(0),
        showlegend=False,
        hovertemplate=_KG,
    )
    _mark_missing(figure, {day: totals_kg[day] for day in ledger.missing})


def _mark_missing(figure: go.Figure, heights_kg: Mapping[dt.date, float]) -> None:
    if heights_kg:
        figure.add_scatter(
            x=list(heights_kg),
            y=list(heights_kg.values()),
            name=MISSING.label,
            mode="markers",
            marker=MISSING.marker(8 if len(heights_kg) < 30 else 5),
            cliponaxis=False,
            hovertemplate="counts as zero",
        )
