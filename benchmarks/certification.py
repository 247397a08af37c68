"""What certification costs a firm flow on real data: the table of docs/certification.md.

Run with `python -m benchmarks.certification`. It needs the real market data that the tests use.
"""

import multiprocessing
import sys

from benchmarks.costs import FIRM_FLOW, UNSEEN, VOLUMES_KG, percent, total, trained
from benchmarks.verdicts import report
from h2sched import BacktestOptions, backtest
from h2sched.backtesting.results import mean_cost_per_kg
from tests.certification.independent import best_firm_flow
from tests.real_data import real_frame, real_history

TERMS = FIRM_FLOW | {"plant": FIRM_FLOW["plant"] | {"wind_mw": 3, "solar_mw": 1}}
GRID = {"grid_g_co2e_per_mj": 99.3}


def market_runs(market):
    name = f"{market}_wind_solar"
    run, frame = trained(name, TERMS), real_frame(name).copy()
    frame["month"] = frame["time"].dt.tz_convert(real_history(name).timezone).dt.strftime("%Y-%m")
    runs, errors = {"none": run(**UNSEEN)}, []
    for matching in ("month", "hour"):
        terms = UNSEEN | {"certification": GRID | {"matching": matching}}
        runs[matching] = run(**terms)
        # The independent model starts a year empty, so each is replayed alone for it.
        for number in (2023, 2024):
            ((_, best),) = run(**terms | {"start": f"{number}-01-01", "end": f"{number}-12-31"})
            year = frame[frame["month"].str.startswith(best.period)].reset_index(drop=True)
            errors.append(abs(best.revenue / best_firm_flow(year, matching)[0] - 1))
    return runs, max(errors)


def missed(pairs):
    """In percent of the flow: ours, and the benchmark's."""
    return [
        100 * sum(pair[n].missed_kg for pair in pairs) / total(pairs, "volume_kg") for n in (0, 1)
    ]


def market_verdicts(market, runs, error):
    for matching, pairs in runs.items():
        cost, (ours, best) = mean_cost_per_kg([row for row, _ in pairs]), missed(pairs)
        print(
            f"| {market} | {matching} | {cost:.2f} | {percent(pairs):.1f} |",
            f"{ours:.2f} | {best:.2f} |",
        )
    certified = min(row.certified_fraction for m in ("month", "hour") for row, _ in runs[m])
    yield report(f"{market}: at least {certified:.7f} certified (1)", certified > 1 - 1e-9)
    yield report(
        f"{market}: the benchmark is {error:.1e} off an independent model (5e-4)", error <= 5e-4
    )
    (ours, best), dearer = missed(runs["month"]), percent(runs["month"]) - percent(runs["none"])
    line = f"{market}, by the month: {ours - best:.2f} % more missed (0.5), {dearer:.1f} points (3)"
    yield report(line, ours - best <= 0.5 and dearer <= 3)


def forecast_error():
    history = real_history("dk1_price_forecast")
    terms = TERMS | {"plant": TERMS["plant"] | {"solar_mw": 0}, "certification": GRID}
    found = backtest(
        history,
        BacktestOptions(
            timezone=history.timezone, period="month", controllers=["reservation"], **terms
        ),
    )
    shares = [row.certified_fraction for row in found.results[1::2]]
    line = f"with forecast error, the worst of {len(shares)} months is {min(shares):.2%} certified"
    return report(f"{line} (none fails)", history.has_outcomes and min(shares) > 0)


def main():
    with multiprocessing.get_context("spawn").Pool() as pool:
        markets = pool.map(market_runs, VOLUMES_KG)
    print("| market | matching | per kg | excess cost, % | missed, % | by foresight, % |")
    met = [
        each
        for market, found in zip(VOLUMES_KG, markets, strict=True)
        for each in market_verdicts(market, *found)
    ]
    sys.exit(not all([*met, forecast_error()]))


if __name__ == "__main__":
    main()
