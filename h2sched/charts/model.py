"""What a model has learnt."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from h2sched.charts.delivery import add_band
from h2sched.charts.figures import new_figure
from h2sched.charts.palette import CONTROLLERS, TERMS
from h2sched.controllers.fuzzy import TRIANGLES
from h2sched.controllers.hull import Hull
from h2sched.controllers.reservation import ReservationPolicy
from h2sched.controllers.supply import LEVELS, price_of


def membership_figure(points: Sequence[float], x_title: str) -> go.Figure:
    figure = new_figure(x_title, "Membership (0 to 1)", 230, hovermode="closest")
    for look, corners in zip(TERMS.values(), np.array(points)[TRIANGLES], strict=True):
        # Inputs are clipped to the range, so the outer terms have no outer flank.
        shown = {"low": slice(1, 3), "medium": slice(0, 3), "high": slice(0, 2)}[look.label]
        figure.add_scatter(
            x=corners[shown],
            y=[0, 1, 0][shown],
            name=look.label,
            mode="lines",
            line=look.line(),
            fill="tozeroy",
            fillcolor=look.tint(0.1),
            hovertemplate="%{y} at %{x:,.2f}",
        )
    return figure


def hull_figure(hull: Hull) -> go.Figure:
    figure = new_figure("Time into the period (%)", "Share of the volume delivered (%)")
    corners = [elapsed for elapsed, _ in (*hull.lower, *hull.upper)]
    elapsed = np.union1d(np.linspace(0, 1, 101), corners)
    add_band(figure, hull, (100 * elapsed).round(3).tolist(), elapsed, 100, "%")
    return figure


def supply_figure(policy: ReservationPolicy, currency: str) -> go.Figure:
    figure = new_figure(f"Market revenue given up ({currency}/kg)", "Share of production (%)", 420)
    # A few crisis hours would squeeze all the others against the axis.
    shown = slice(int(np.searchsorted(policy.supply, 0.97)) + 1)
    look = CONTROLLERS["reservation"]
    figure.add_scatter(
        x=price_of(LEVELS.astype(float), policy.usual_cost_per_kg)[shown],
        y=100 * np.array(policy.supply)[shown],
        mode="lines",
        line=look.line(),
        fill="tozeroy",
        fillcolor=look.tint(0.08),
        hovertemplate="%{y:.0f} % costs no more<extra></extra>",
    )
    return figure.update_layout(xaxis_hoverformat=",.2f", yaxis_range=[0, 100])
