"""Progress bars and result tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from statistics import fmean

import rich.table
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.text import Text

from h2sched.model import Model, Score
from h2sched.reports.blocks import Alarming, Table
from h2sched.reports.wording import kilograms, percent

_SAMPLES = {"trained": "trained on", "untrained": "not trained on", "left_out": "left out"}


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int], Callable[[], None]]]:
    """Yields a function that starts a task of some steps and returns what advances it.

    Bars go to standard error. Where that is no terminal, each task is one line.
    """
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:

        def task(name: str, steps: int) -> Callable[[], None]:
            if not console.is_terminal:
                console.print(f"{name} ...", highlight=False)
            for finished in bars.task_ids:
                bars.remove_task(finished)
            current = bars.add_task(name, total=steps)
            return lambda: bars.advance(current)

        yield task


def print_table(table: Table) -> None:
    """No figure is ever cut: where the terminal is too narrow, lines run over instead."""
    drawn = rich.table.Table(
        title=table.title,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for position, heading in enumerate(table.columns):
        two_lines = "\n".join(heading.rsplit(" ", 1))
        drawn.add_column(two_lines, justify="left" if position < table.labels else "right")
    grouped = not all(row[0] for row in table.rows)
    for row in table.rows:
        if grouped and row[0]:
            drawn.add_section()
        drawn.add_row(
            *(Text(cell, "bold red" if isinstance(cell, Alarming) else "") for cell in row)
        )
    needed = Console(width=500).measure(drawn).maximum
    Console(width=max(Console().width, needed), markup=False, highlight=False).print(drawn)
    if table.note:
        print(f"{table.note}\n")


def print_scores(model: Model) -> None:
    groups: dict[str, dict[str, list[Score]]] = {sample: defaultdict(list) for sample in _SAMPLES}
    for score in model.provenance.scores:
        groups[score.sample][score.period].append(score)
    by_cost = any(score.excess_cost is not None for score in model.provenance.scores)
    figure = attrgetter("excess_cost" if by_cost else "share_of_benchmark")
    rows: list[list[str]] = []
    verdicts = []
    for sample, periods in groups.items():
        if not periods:
            continue
        group = [["", label, *(_cell(s, figure(s)) for s in row)] for label, row in periods.items()]
        group[0][0] = _SAMPLES[sample]
        columns = dict(zip(model.controllers, zip(*periods.values(), strict=True), strict=True))
        means = {name: _mean(map(figure, scores)) for name, scores in columns.items()}
        rows += [*group, ["", "mean", *map(percent, means.values())]]
        if sample != "trained":
            # Revenue bought with a shortfall does not count as doing better.
            short = {name: round(sum(s.shortfall_kg for s in columns[name])) for name in columns}
            best = max(
                columns,
                key=lambda name: (-short[name], (means[name] or 0) * (-1 if by_cost else 1)),
            )
            verdicts.append(f"Best on periods {_SAMPLES[sample]}: {best}, {percent(means[best])}.")
    columns_named = ["Sample", "Period", *model.controllers]
    title = "Excess cost over the benchmark's" if by_cost else "Share of the benchmark's revenue"
    print_table(Table(title, columns_named, rows, labels=2))
    unseen = (
        "Every period was trained on; --cross-validate tells which controller does best unseen."
    )
    print("\n".join(verdicts) or unseen)


def _cell(score: Score, figure: float | None) -> str:
    text = percent(figure)
    return (
        Alarming(f"({kilograms(score.shortfall_kg)} kg short) {text}")
        if score.shortfall_kg
        else text
    )


def _mean(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None
