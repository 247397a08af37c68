"""The speed of the backtest, of fuzzy inference and of training.

Run with `python -m benchmarks.training`. It needs the real market data that the tests use.
"""

import datetime as dt
import sys
import tempfile
import warnings
from statistics import median

import numpy as np
from skfuzzy import control

from benchmarks.verdicts import measured_command, report, timed
from h2sched import BacktestOptions, Plant, backtest
from h2sched.controllers.bflc import daily_inputs
from h2sched.controllers.fuzzy import INPUTS, PUBLISHED
from tests.made_up_years import ZONE, made_up_history
from tests.pypsa_plant import solve_day_in_pypsa
from tests.real_data import real_history, shared_file
from trainer import TrainOptions, train
from trainer.fitting import fuzzy as fuzzy_fit


def median_seconds(repeats, function, *arguments):
    function(*arguments)
    return median(timed(function, *arguments)[0] for _ in range(repeats))


def nine_years(history):
    options = BacktestOptions(timezone=ZONE, controllers=["steady", "bflc"])
    ours = median_seconds(7, backtest, history, options)
    theirs = median_seconds(7, solve_day_in_pypsa, Plant(), history.forecast[0].unpadded(), 131)
    line = (
        f"nine years of benchmark, steady and bflc: {ours:.2f} s, one day in PyPSA {theirs:.2f} s"
    )
    return report(f"{line}, {ours / theirs:.2f} of it (under 1)", ours < theirs)


def inference(history):
    inputs = daily_inputs(history.between(dt.date(2017, 1, 1), dt.date(2022, 12, 31)).forecast)
    examples = fuzzy_fit.Examples(inputs, PUBLISHED.infer(inputs), steady_flow=0.3)
    points = np.array([getattr(PUBLISHED, name) for name in (*INPUTS, "flow")])
    ours = median_seconds(200, fuzzy_fit.learn, examples, points) / inputs.shape[1]
    simulation = control.ControlSystemSimulation(PUBLISHED.to_control_system(17.36))

    def simulate(day):
        simulation.inputs(dict(zip(INPUTS, day, strict=True)))
        simulation.compute()

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        theirs = median(timed(simulate, day)[0] for day in inputs.T[::20])
    return report(
        f"a day's inference in the swarm, learning its rules included: {1e6 * ours:.2f} µs, "
        f"scikit-fuzzy {1e3 * theirs:.1f} ms, {theirs / ours:,.0f} times faster (at least 20,000)",
        theirs / ours >= 20_000,
    )


def whole_command(label, limit_s, *flags):
    with tempfile.TemporaryDirectory() as folder:
        flags += ("--timezone", ZONE, "--years", "2017-2022", "-o", f"{folder}/model.json")
        seconds, peak_mb, _ = measured_command(
            "train", shared_file("data/dk1_annual.csv.gz"), *flags
        )
    line = (
        f"h2sched train, {label}: {seconds:.1f} s (under {limit_s}), {peak_mb:.0f} MB (under 500)"
    )
    return report(line, seconds < limit_s and peak_mb < 500)


def scaling(label, work):
    short, long = (timed(work, made_up_history(1990, 1989 + years))[0] for years in (3, 30))
    line = f"{label} of 3 years: {short:.2f} s, of 30: {long:.2f} s, {long / short:.1f} times"
    return report(f"{line} (at most 12)", long <= 12 * short)


def main():
    history = real_history("dk1_annual")
    met = [
        nine_years(history),
        inference(history),
        whole_command("bflc alone", 30, "--no-reservation"),
        whole_command("both controllers", 60),
        scaling("backtest", lambda days: backtest(days, BacktestOptions(timezone=ZONE))),
        scaling("training", lambda days: train(days, TrainOptions(timezone=ZONE))),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
