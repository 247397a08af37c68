"""Progress bars and result tables."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import rich.table
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.text import Text

from h2sched.contract import ControllerName
from h2sched.model import Model, Score
from h2sched.reports.blocks import Alarming, Table
from h2sched.reports.scores import Measure, measure_of
from h2sched.reports.wording import kilograms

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
    measure = measure_of(model.provenance.scores, model.currency)
    rows: list[list[str]] = []
    verdicts = []
    for sample, periods in groups.items():
        if not periods:
            continue
        group = [["", label, *(_cell(s, measure) for s in row)] for label, row in periods.items()]
        group[0][0] = _SAMPLES[sample]
        columns = dict(zip(model.controllers, zip(*periods.values(), strict=True), strict=True))
        rows += [*group, ["", "mean", *(measure.text(measure.mean(s)) for s in columns.values())]]
        if sample != "trained":
            verdicts.append(f"Best on periods {_SAMPLES[sample]}: {_best(columns, measure)}.")
    headings = ["Sample", "Period", *model.controllers]
    print_table(Table(measure.title, headings, rows, measure.note, labels=2))
    unseen = (
        "Every period was trained on; --cross-validate tells which controller does best unseen."
    )
    print("\n".join(verdicts) or unseen)


def _best(columns: Mapping[ControllerName, Sequence[Score]], measure: Measure) -> str:
    """Revenue bought with a shortfall does not count as doing better."""
    ranks = {
        name: (
            round(sum(score.shortfall_kg for score in scores)),
            round(measure.mean(scores) or 0, 5) * (1 if measure.lower_is_better else -1),
        )
        for name, scores in columns.items()
    }
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    mean = measure.mean(columns[best[0]])
    figure = "with nothing delivered" if mean is None else measure.text(mean)
    return f"{' and '.join(best) if len(best) < len(columns) else 'all alike'}, {figure}"


def _cell(score: Score, measure: Measure) -> str:
    text = measure.text(measure.of(score))
    return (
        Alarming(f"({kilograms(score.shortfall_kg)} kg short) {text}")
        if score.shortfall_kg
        else text
    )
