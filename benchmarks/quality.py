"""What the controllers earn on real data: the tables of docs/results.md.

Run with `python -m benchmarks.quality`. It needs the real market data that the tests use.
"""

import multiprocessing
import sys
from statistics import fmean

from benchmarks.verdicts import report
from tests.real_data import NINE_FILES, VOLUMES_KG, real_history
from trainer import TrainOptions, train

CONTROLLERS = ("steady", "bflc", "reservation")
SAMPLES = ("trained", "untrained", "left_out")


def provenance(name, changes):
    history, volume_kg = real_history(name), VOLUMES_KG[name.split("_")[0]]
    options = {"timezone": history.timezone, "volume_kg": volume_kg, "years": range(2017, 2023)}
    return train(history, TrainOptions(**options | changes)).provenance


def percents(found, controller, samples=SAMPLES[:2]):
    return {
        score.period: 100 * score.share_of_benchmark
        for score in found.scores
        if score.controller == controller and score.sample in samples
    }


def mean(found, controller, samples=SAMPLES[:2]):
    return fmean(percents(found, controller, samples).values())


def print_table(title, files, samples):
    print(f"\n{title}\n| history | steady | bflc | reservation | its worst year | years short |")
    for name, found in files.items():
        means = " | ".join(f"{mean(found, each, samples):.1f}" for each in CONTROLLERS)
        year, worst = min(percents(found, "reservation", samples).items(), key=lambda pair: pair[1])
        steady = percents(found, "steady", samples)[year]
        short = sum(s.shortfall_kg > 0 for s in found.scores if s.sample in samples)
        print(f"| {name} | {means} | {worst:.1f} ({year}; steady {steady:.1f}) | {short} |")


def swarm_verdicts(swarms, published):
    for seed, found in enumerate(swarms):
        bflc, steady = percents(found, "bflc"), percents(found, "steady")
        yield report(
            f"seed {seed}: score {found.fuzzy_score:,.0f} ({published.fuzzy_score:,.0f}), "
            f"mean {mean(found, 'bflc'):.1f} % (95.5), worst {min(bflc.values()):.1f} % (92.5)",
            found.fuzzy_score <= published.fuzzy_score
            and mean(found, "bflc") >= 95.5
            and all(bflc[year] > max(steady[year], 92.5) for year in bflc)
            and not any(score.shortfall_kg for score in found.scores),
        )


def reservation_verdicts(files):
    for name, found in files.items():
        ours, bflc = mean(found, "reservation"), mean(found, "bflc")
        worst = min(percents(found, "reservation").values())
        least_mean, least_year = (98.5, 97) if name == "dk1_annual" else (96.5, 0)
        yield report(
            f"{name}: reservation {ours:.2f} % ({least_mean}), worst {worst:.1f} %, "
            f"{(100 - ours) / (100 - bflc):.2f} of bflc's loss (0.5)",
            ours >= least_mean
            and worst >= least_year
            and 100 - ours <= (100 - bflc) / 2
            and not any(s.shortfall_kg for s in found.scores if s.sample != "left_out"),
        )
    steady, bflc, ours = (
        fmean(
            share
            for found in files.values()
            for share in percents(found, each, ["untrained"]).values()
        )
        for each in CONTROLLERS
    )
    line = f"all untrained years: steady {steady:.1f}, bflc {bflc:.1f}, reservation {ours:.1f} %"
    yield report(line, ours > max(steady, bflc))


def main():
    jobs = [(name, {"cross_validate": True}) for name in NINE_FILES]
    jobs += [(name, {"years": range(2017, 2021)}) for name in NINE_FILES]
    jobs += [("dk1_annual", {"seed": seed, "reservation": False}) for seed in range(5)]
    jobs += [("dk1_annual", {"fuzzy": "published", "reservation": False})]
    with multiprocessing.get_context("spawn").Pool() as pool:
        *found, published = pool.starmap(provenance, jobs, chunksize=1)
    files, calm = (dict(zip(NINE_FILES, found[at : at + 9], strict=True)) for at in (0, 9))
    for sample in SAMPLES:
        print_table(f"Trained on 2017-2022: {sample}", files, [sample])
    print_table("Trained on 2017-2020, before the crisis: untrained", calm, ["untrained"])
    sys.exit(not all([*swarm_verdicts(found[18:], published), *reservation_verdicts(files)]))


if __name__ == "__main__":
    main()
