"""What the two models that ship earn on real data: the table in docs/results.md.

Run with `python -m benchmarks.bundled`. It needs the real market data that the tests use.
"""

import sys
from statistics import fmean

from benchmarks.verdicts import report
from h2sched import BacktestOptions, Plant, backtest, bundled_model, paper_model
from tests.real_data import NINE_FILES, VOLUMES_KG, real_history

CONTROLLERS = ("steady", "bflc", "reservation")
NO_MARKET = Plant(market_limit_kg_per_day=0)


def replayed(name, model, **terms):
    history = real_history(name)
    options = BacktestOptions(timezone=history.timezone, **terms)
    rows = backtest(history, options, model).results
    return [row for row in rows if row.controller != "benchmark"]


def nine_files(model):
    """Pounds are read as euros, since the made-up hydrogen price is 3 in either."""
    return {
        name: replayed(name, model, volume_kg=VOLUMES_KG[name.split("_")[0]]) for name in NINE_FILES
    }


def percents(rows, controller, years=range(9999)):
    return {
        row.start.year: 100 * row.share_of_benchmark
        for row in rows
        if row.controller == controller and row.start.year in years
    }


def mean(files, controller, years=range(9999)):
    return fmean(fmean(percents(rows, controller, years).values()) for rows in files.values())


def least_lead(rows):
    """The fewest points by which `reservation` beats `steady`, and in which year."""
    steady = percents(rows, "steady")
    return min(
        (share - steady[year], year) for year, share in percents(rows, "reservation").items()
    )


def print_table(ours, papers):
    print(
        "| history | steady | bflc | reservation | its least lead | paper's: bflc | reservation |"
    )
    for name in NINE_FILES:
        own = " | ".join(f"{mean({name: ours[name]}, each):.1f}" for each in CONTROLLERS)
        other = " | ".join(f"{mean({name: papers[name]}, each):.1f}" for each in CONTROLLERS[1:])
        lead, year = least_lead(ours[name])
        print(f"| {name} | {own} | {lead:+.1f} ({year}) | {other} |")
    for label, years in ("Mean", range(9999)), ("Up to 2022", range(2023)), ("2023", [2023]):
        own = " | ".join(f"{mean(ours, each, years):.1f}" for each in CONTROLLERS)
        other = " | ".join(f"{mean(papers, each, years):.1f}" for each in CONTROLLERS[1:])
        print(f"| {label} | {own} | | {other} |")


def nine_file_verdicts(ours, papers):
    for controller, allowance in ("bflc", 1), ("reservation", 0):
        own, least = mean(ours, controller), mean(papers, controller) - allowance
        yield report(f"{controller}: mean {own:.2f} % ({least:.2f})", own > least)
    lead, other = (min(map(least_lead, files.values()))[0] for files in (ours, papers))
    line = f"reservation's least lead over steady: {lead:+.1f} (-5; the paper's model {other:+.1f})"
    yield report(line, lead >= -5)
    short = sum(row.shortfall_kg > 0 for rows in ours.values() for row in rows)
    yield report(f"years short: {short} (0)", not short)


def calm_site_verdict():
    """The first year is the history that the guard learns the site from."""
    history = real_history("dk1_wind_solar")
    volume_kg = 0.6 * Plant().max_production_kg(history.actual).sum() * 365.25 / len(history)
    rows = replayed("dk1_wind_solar", bundled_model(), volume_kg=volume_kg, plant=NO_MARKET)
    rows = [row for row in rows if row.start.year > history.start.year]
    short = sum(row.shortfall_kg > 0 for row in rows)
    return report(
        f"dk1_wind_solar, {volume_kg:,.0f} kg: {short} of {len(rows)} short (0)", not short
    )


def main():
    ours, papers = nine_files(bundled_model()), nine_files(paper_model())
    print_table(ours, papers)
    sys.exit(not all([*nine_file_verdicts(ours, papers), calm_site_verdict()]))


if __name__ == "__main__":
    main()
