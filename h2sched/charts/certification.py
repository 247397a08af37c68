"""A month's generation against what the site drew."""

import datetime as dt
from collections.abc import Sequence
from itertools import accumulate

import plotly.graph_objects as go

from h2sched.charts.figures import new_figure
from h2sched.charts.palette import DRAWN, GENERATED


def balance_figure(
    dates: Sequence[dt.date], generated_mwh: Sequence[float], drawn_mwh: Sequence[float]
) -> go.Figure:
    """Sums since the month began."""
    figure = new_figure("Date", "Since the first (MWh)", 260, xaxis={"tickformat": "%-d %b"})
    for look, daily_mwh in ((GENERATED, generated_mwh), (DRAWN, drawn_mwh)):
        figure.add_scatter(
            x=list(dates),
            y=[round(mwh, 2) for mwh in accumulate(daily_mwh)],
            name=look.label,
            mode="lines+markers",
            line=look.line(),
            hovertemplate="%{y:,.1f} MWh",
        )
    return figure.update_yaxes(rangemode="tozero")
