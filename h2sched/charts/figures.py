"""The figure that every chart starts from."""

from functools import cache
from typing import Any

import plotly.graph_objects as go

from h2sched.charts.palette import GRID, INK, MUTED, PAPER

_FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'


def new_figure(x_title: str, y_title: str, height: int = 320, **layout: Any) -> go.Figure:
    """An empty figure. Each title names its unit; the chart's own title belongs to the page.

    Plotly reads tags in its labels, so names that users chose stay out of figures.
    `meta={"narrow": {...}}` holds changes to the layout for a phone's width.
    """
    figure = go.Figure(layout={"template": _template(), "height": height})
    figure.update_layout(xaxis_title_text=x_title, yaxis_title_text=y_title)
    return figure.update_layout(**layout)


@cache
def _template() -> go.layout.Template:
    axis = {
        "automargin": True,
        # Dragging must scroll the page, above all on a phone.
        "fixedrange": True,
        "gridcolor": GRID,
        "zerolinecolor": "#c3ccd5",
        "title": {"standoff": 8, "font": {"size": 12}},
    }
    return go.layout.Template(
        layout={
            "font": {"family": _FONT, "size": 12, "color": MUTED},
            "paper_bgcolor": PAPER,
            "plot_bgcolor": PAPER,
            "margin": {"l": 56, "r": 12, "t": 12, "b": 44},
            "xaxis": {**axis, "showgrid": False, "ticks": "outside", "tickcolor": "#c3ccd5"},
            "yaxis": {
                **axis,
                "exponentformat": "none",
                "separatethousands": True,
                "ticklabelstandoff": 4,
            },
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.02,
                "yanchor": "bottom",
                "traceorder": "normal",
                "font": {"color": INK},
            },
            "hovermode": "x unified",
            "hoverlabel": {"bgcolor": PAPER, "bordercolor": GRID, "namelength": -1},
            "dragmode": False,
        }
    )
