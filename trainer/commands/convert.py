"""`h2sched convert`: from the files people have to a history file."""

from typing import Annotated

import typer

from h2sched.base.errors import InputError
from h2sched.readers import ReadOptions
from trainer.commands.conversion_flags import HubHeight, Output, Seed, Turbine, positive, say
from trainer.commands.destinations import check_history_destination
from trainer.commands.reading import warn, with_read_options
from trainer.conversion.settings import DEFAULT_HUB_HEIGHT_M, DEFAULT_TURBINE, ConversionSettings


@with_read_options
def convert(
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="FILE")] = None,
    prices: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Electricity prices. Repeat it, or give a pattern."),
    ] = None,
    wind: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Wind as a capacity factor, power, energy or speed."),
    ] = None,
    hydrogen: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCE",
            help="The hydrogen price per kg: a file, a number, annual or trailing to make one up, "
            "or none where there is no market. With --prices and --wind, trailing is the default.",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="The column to take, or words from its heading. Repeat it for each kind of "
            "file; wind=NAME says which kind.",
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="The market's zone, for files that name none."),
    ] = None,
    capacity_mw: Annotated[
        float | None,
        typer.Option(
            metavar="N", callback=positive, help="Installed capacity, for wind as power or energy."
        ),
    ] = None,
    turbine: Turbine = DEFAULT_TURBINE,
    hub_height_m: HubHeight = DEFAULT_HUB_HEIGHT_M,
    wind_height_m: Annotated[
        float | None,
        typer.Option(
            metavar="N", callback=positive, help="The height of a wind speed whose file omits it."
        ),
    ] = None,
    seed: Seed = 0,
    output: Output = None,
    *,
    read: ReadOptions,
) -> None:
    """Build a history file from price and wind files: CSV, xlsx, Parquet, JSON or ENTSO-E XML.

    Example: h2sched convert --prices prices.csv --wind ninja.csv --hydrogen 3.5 -o history.csv
    """
    from rich.console import Console
    from rich.progress import track

    from h2sched.market.day import time_zone
    from trainer.conversion.assembly import assemble
    from trainer.conversion.history_csv import write_history
    from trainer.conversion.inputs import hydrogen_value, paths_of, tables_of, with_expanded

    value = hydrogen_value(hydrogen[0]) if hydrogen and len(hydrogen) == 1 else None
    if not hydrogen and prices and wind:
        value = "trailing"
    flags = {"prices": prices, "wind": wind, "hydrogen": hydrogen if value is None else None}
    names = with_expanded({flag: given or [] for flag, given in flags.items()}, more or [])
    paths = {flag: paths_of(given) for flag, given in names.items()}
    if not any(paths.values()):
        raise InputError("give --prices FILE, --wind FILE or both; --help has an example")
    check_history_destination(output, *(path for found in paths.values() for path in found))
    zone = time_zone(timezone).key if timezone else None
    settings = ConversionSettings(
        say, warn, read, zone, capacity_mw, turbine, hub_height_m, wind_height_m, seed
    )
    console = Console(stderr=True)
    quiet = not console.is_terminal
    tables = {
        flag: tables_of(
            track(found, "Reading", console=console, transient=True, disable=quiet), settings
        )
        for flag, found in paths.items()
    }
    chosen = tables["hydrogen"] if value is None else value
    frame = assemble(tables["prices"], tables["wind"], chosen, column or [], settings)
    write_history(frame, output, say)
