"""A day's bid curves."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from h2sched.charts.figures import new_figure
from h2sched.charts.palette import EXPORT, IMPORT, INK, PAPER

Points = Sequence[tuple[float, float]]


def bids_figure(
    times: Sequence[str], curves: Sequence[Points], forecast: Sequence[float], currency: str
) -> go.Figure:
    """Volume as colour over time and price, around the forecast and the curves' steps."""
    shown = [*forecast, *(price for points in curves for price, _ in points[1:-1])]
    margin = max(0.15 * float(np.ptp(shown)), 5)
    prices = np.linspace(min(shown) - margin, max(shown) + margin, 240).round(2)
    volumes_mw = np.array(
        [np.interp(prices, xy[:, 0], xy[:, 1]) for xy in map(np.array, curves)]
    ).round(3)
    figure = new_figure("Time", f"Price ({currency}/MWh)", 380, hovermode="closest")
    figure.add_heatmap(
        x=list(range(len(times))),
        y=prices.tolist(),
        z=volumes_mw.T.tolist(),
        zmid=0,
        colorscale=[[0, EXPORT.colour], [0.5, PAPER], [1, IMPORT.colour]],
        colorbar={"title": {"text": "MW"}, "thickness": 12},
        hovertemplate="%{z:.2f} MW at %{y:.0f}<extra></extra>",
    )
    figure.add_scatter(
        y=list(forecast),
        name="Price forecast",
        mode="lines",
        line={"color": INK, "shape": "hvh"},
        showlegend=True,
    )
    ticks = list(range(0, len(times), max(len(times) // 8, 1)))
    return figure.update_xaxes(
        tickvals=ticks, ticktext=[times[tick] for tick in ticks], range=[-0.5, len(times) - 0.5]
    )
