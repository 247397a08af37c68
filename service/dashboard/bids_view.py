"""The page of a forecast's bid curves."""

from fastapi import Request, Response

from h2sched.bidding.curves import BidLimits
from h2sched.reports.blocks import Chart
from service.access.callers import Caller
from service.contracts.store import StoredContract
from service.dashboard.asks import Ask, without_position
from service.dashboard.forecast_form import cleared_group
from service.dashboard.forms import Field, Form, Group
from service.dashboard.rendering import render
from service.runtime import Runtime
from service.schedule.bids import bid
from service.schedule.routes import bids_as_csv

_LIMITS = Group(
    "",
    [
        Field("min_price", "Lowest price", placeholder="-600"),
        Field("max_price", "Highest price", placeholder="4000"),
        Field("lot_mw", "Lot (MW)", "number", "Nord Pool's is 0.1.", "no rounding"),
    ],
)


def bids_page(
    runtime: Runtime,
    caller: Caller,
    request: Request,
    contract: StoredContract,
    ask: Ask,
    values: dict[str, str],
    *,
    as_file: bool,
) -> Response:
    """`values` are those of the forecast's form, which the page sends back with the limits."""
    from h2sched.charts.bids import bids_figure

    options, date, day_in = without_position(ask, contract.timezone)
    form, limits, cleared = Form([_LIMITS], values), BidLimits(), Form([cleared_group(contract)])
    with form.checking():
        limits = BidLimits(**form.document())
    found = bid(runtime, caller, options, limits, date, day_in)
    if as_file and form.status == 200:
        return bids_as_csv(found)
    figure = bids_figure(
        [curve.start[11:16] for curve in found.curves],
        [[(point.price, point.volume_mw) for point in curve.points] for curve in found.curves],
        day_in(contract.timezone).day.conditions.electricity_price.tolist(),
        found.currency,
    )
    return render(
        request,
        "bids.html",
        form.status,
        contract=contract,
        bids=found,
        form=form,
        cleared=cleared,
        carried={
            name: text
            for name, text in values.items()
            if name not in {*form.fields, *cleared.fields}
        },
        curves=Chart(
            "What the plant wants at each price",
            figure,
            "Buying is positive and blue; selling is negative and orange.",
        ),
    )
