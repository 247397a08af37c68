"""A study as tables, sentences and curves, for the terminal and the HTML report."""

from collections.abc import Callable, Iterator, Sequence

from plotly.graph_objects import Figure

from h2sched.charts.figures import new_figure
from h2sched.charts.palette import CONTROLLERS
from h2sched.reports.blocks import Alarming, Block, Chart, Heading, Table
from h2sched.reports.page import report_page
from h2sched.reports.wording import amount, count, kilograms, percent
from trainer.study.documents import Study, VolumeResult

_MEANINGS = [
    ("Chance short", "The share of drawn years that end short of the volume."),
    ("Short by", "The mean shortfall of those years. A shortfall inflates the revenue beside it."),
    ("P10, P50, P90", "Yearly market revenue that 10, 50 and 90 % of the years stay below. A "
     "lender's P90, the figure exceeded nine years in ten, is P10 here. The HPA's payment, "
     "capital and fixed costs are not in it."),
    ("Share", "Revenue over that of perfect foresight, the benchmark; the mean of the years."),
    ("Break-even", "The HPA price at which the contract earns as much as having none: market "
     "revenue given up per delivered kilogram; the mean of the years."),
    ("Excess cost", "Where hydrogen has no market: by how much a kilogram's cost, with any "
     "penalties, lies above that with perfect foresight."),
    ("Drawn years", "Fortnights of the real years, reshuffled within their season. They hold no "
     "weather, price level or outage that the history lacks, and the errors shown count only the "
     "number drawn."),
]  # fmt: skip


def verdicts(study: Study) -> Iterator[str]:
    for largest, spread in zip(study.largest_volumes, study.production, strict=True):
        studied = "; ".join(
            f"{name} {f'{amount(kg)} kg' if kg else 'none'}"
            for name, kg in largest.studied_kg.items()
        )
        yield (
            f"With {largest.electrolyser_mw:g} MW, the largest volume fulfilled in "
            f"{100 * study.confidence:g} % of years is {amount(largest.volume_kg)} kg "
            f"± {amount(largest.volume_error_kg)} (one standard error), "
            f"{percent(largest.volume_share, 0)} of mean production. "
            f"The largest studied volume that is as safe: {studied}."
        )
        yield (
            f"Its yearly production is {amount(spread.drawn_mean_kg)} kg with a standard deviation "
            f"of {amount(spread.drawn_deviation_kg)} in {count(study.scenarios, 'drawn year')}, "
            f"and {amount(spread.real_mean_kg)} kg with {amount(spread.real_deviation_kg)} in "
            f"{count(len(study.years), 'real year')}."
        )


def by_size(study: Study) -> Iterator[tuple[str, list[VolumeResult]]]:
    for size_mw in dict.fromkeys(row.electrolyser_mw for row in study.results):
        rows = [row for row in study.results if row.electrolyser_mw == size_mw]
        yield f"{size_mw:g} MW electrolyser", rows


def table(title: str, rows: Sequence[VolumeResult], currency: str) -> Table:
    lines, by_cost = [], _cost_leads(rows)
    for row in rows:
        volume = f"{amount(row.volume_kg)} ({percent(row.volume_share, 0)})"
        chance = percent(row.chance_of_shortfall) if row.fulfillable else "unfulfillable"
        price = amount(row.break_even_price_per_kg, 2)
        lines.append(
            [
                volume if row.controller == "benchmark" else "",
                row.controller,
                *[price, percent(row.excess_cost)] * by_cost,
                Alarming(chance) if row.chance_of_shortfall else chance,
                kilograms(row.mean_shortfall_kg),
                *map(amount, (row.revenue_p10, row.revenue_p50, row.revenue_p90)),
                *[percent(row.share_of_benchmark), price] * (not by_cost),
            ]
        )
    revenues = [f"P{percentile} ({currency})" for percentile in (10, 50, 90)]
    price = f"Break-even ({currency}/kg)"
    columns = ["Volume (kg)", "Controller", *[price, "Excess cost"] * by_cost, "Chance short"]
    columns += ["Short by (kg)", *revenues, *["Share", price] * (not by_cost)]
    return Table(title, columns, lines, labels=2)


def _cost_leads(rows: Sequence[VolumeResult]) -> bool:
    return any(row.excess_cost is not None for row in rows)


def study_report(study: Study, title: str) -> str:
    blocks: list[Block] = []
    for size, rows in by_size(study):
        blocks += [Heading(size), *_charts(rows, study), table("Figures", rows, study.currency)]
    blocks.append(Table("What the figures mean", ["Term", "Meaning"], _MEANINGS, labels=2))
    method = (
        f"Each volume of a yearly hydrogen purchase agreement (HPA) was run on "
        f"{count(study.scenarios, 'year')} drawn from {study.years[0]} to {study.years[-1]} "
        f"with seed {study.seed}."
    )
    return report_page(title, [method, *verdicts(study)], blocks, study.warnings)


def _charts(rows: Sequence[VolumeResult], study: Study) -> list[Chart]:
    def curves(
        unit: str, value: Callable[[VolumeResult], float | None], band: bool = False
    ) -> Figure:
        figure = new_figure("Contract volume (kg a year)", unit, xaxis_tickformat=",.0f")
        for name in dict.fromkeys(row.controller for row in rows):
            own, look = [row for row in rows if row.controller == name], CONTROLLERS[name]
            figure.add_scatter(
                x=[row.volume_kg for row in own],
                y=list(map(value, own)),
                name=look.label,
                mode="lines+markers",
                line=look.line(),
                marker=look.marker(),
                yhoverformat=",.0f" if band else ".2f",
                error_y={
                    "array": [row.revenue_p90 - row.revenue_p50 for row in own],
                    "arrayminus": [row.revenue_p50 - row.revenue_p10 for row in own],
                    "thickness": 1,
                }
                if band
                else None,
            )
        return figure

    risk = curves("Years that end short (%)", lambda row: 100 * row.chance_of_shortfall)
    risk.add_hline(100 * (1 - study.confidence), line={"dash": "dot", "width": 1})
    risk.update_yaxes(rangemode="tozero")
    price = curves(f"{study.currency} per kg", lambda row: row.break_even_price_per_kg)
    revenue = curves(f"{study.currency} a year", lambda row: row.revenue_p50, band=True)
    share = curves("Share (%)", lambda row: row.share_of_benchmark and 100 * row.share_of_benchmark)
    excess = curves("Excess cost (%)", lambda row: row.excess_cost and 100 * row.excess_cost)
    return [
        Chart("Break-even HPA price", price, "Below it, having no contract earns more.", half=True),
        Chart("Chance of a shortfall", risk, "The level line is the accepted risk.", half=True),
        Chart("Market revenue", revenue, "P50, with whiskers from P10 to P90.", half=True),
        Chart("Excess cost", excess, "0 % is perfect foresight.", half=True)
        if _cost_leads(rows)
        else Chart(
            "Share of the benchmark's revenue", share, "100 % is perfect foresight.", half=True
        ),
    ]
