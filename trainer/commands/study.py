"""`h2sched study`: which volume to sign, and at what price."""

from typing import Annotated

import typer

from h2sched.base.errors import InputError
from h2sched.readers import ReadOptions
from trainer.commands import terms
from trainer.commands.destinations import check_writable
from trainer.commands.reading import HistoryFile, Timezone, load_history, warn, with_read_options


@with_read_options
def study(
    history: HistoryFile,
    timezone: Timezone,
    volume_shares: Annotated[
        str | None,
        typer.Option(metavar="0.2,0.4,0.6", help="Volumes as shares of mean maximum production."),
    ] = None,
    volumes_kg: Annotated[
        str | None, typer.Option(metavar="N,N", help="Yearly volumes in kilograms instead.")
    ] = None,
    electrolyser_sizes_mw: Annotated[
        str | None, typer.Option(metavar="N,N", help="Study each of these sizes.")
    ] = None,
    plant: terms.PlantFile = None,
    contract: terms.ContractFile = None,
    controllers: terms.Controllers = None,
    fuzzy: terms.Fuzzy = "trained",
    currency: terms.HistoryCurrency = None,
    scenarios: Annotated[int, typer.Option(metavar="N", help="Years to draw.")] = 200,
    confidence: Annotated[
        float,
        typer.Option(metavar="N", help="The share of years that must fulfil the largest volume."),
    ] = 0.95,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The random seed for drawing years and training.")
    ] = 0,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Local processes; one per core if left out."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    report: terms.Report = None,
    as_json: terms.Json = False,
    *,
    read: ReadOptions,
) -> None:
    """Find each contract volume's risk of a shortfall, revenue and break-even price.

    Example: h2sched study history.csv --timezone Europe/Copenhagen --report study.html
    """
    from h2sched.base.atomic_write import write_atomically
    from trainer.commands.terminal import print_table, progress_bars
    from trainer.study import presentation, sizing
    from trainer.study.documents import StudyOptions

    if volume_shares and volumes_kg:
        raise InputError("give --volume-shares or --volumes-kg, not both")
    if workers and scheduler:
        raise InputError("give --workers or --scheduler, not both")
    fields, _ = terms.fields_of(
        contract,
        plant,
        timezone=timezone,
        volume_shares=_numbers(volume_shares, "--volume-shares"),
        electrolyser_sizes_mw=_numbers(electrolyser_sizes_mw, "--electrolyser-sizes-mw"),
        candidate_volumes_kg=_numbers(volumes_kg, "--volumes-kg"),
        controllers=terms.listed(controllers),
        currency=currency,
    )
    # The volume is what a study varies, so that of a contract file is not used.
    fields |= {"volume_kg": None, "volumes_kg": None}
    options = StudyOptions(
        **fields, fuzzy=fuzzy, scenarios=scenarios, confidence=confidence, seed=seed
    )
    check_writable(report, history, plant, contract)
    days, settings = (
        load_history(history, timezone, read, options.currency),
        terms.solver_settings(),
    )
    with progress_bars() as task:
        result = sizing.study(
            days, options, workers=workers, scheduler=scheduler, settings=settings, task=task
        )
    for warning in result.warnings:
        warn(warning)
    if report:
        page = presentation.study_report(result, f"Contract study of {history.name}")
        write_atomically(report, page.encode())
    if as_json:
        print(result.model_dump_json(indent=2))
        return
    for size, rows in presentation.by_size(result):
        print_table(presentation.table(size, rows, result.currency))
    print("\n".join(presentation.verdicts(result)))


def _numbers(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"cannot read {text!r}; give numbers with commas between", flag) from None
