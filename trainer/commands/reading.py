"""The flags of every command that reads a file.

@with_read_options
def train(history: HistoryFile, timezone: Timezone, *, read: ReadOptions) -> None:
    days = load_history(history, timezone, read)
"""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from h2sched.market.history import History
from h2sched.readers import ReadOptions, read_history

HistoryFile = Annotated[
    Path, typer.Argument(metavar="HISTORY", help="A history file, as `h2sched convert` writes.")
]
Timezone = Annotated[
    str, typer.Option(metavar="ZONE", help="The market's time zone, such as Europe/Copenhagen.")
]

_METAVARS = {
    "encoding": "NAME",
    "sheet": "NAME",
    "time_column": "NAME",
    "file_timezone": "ZONE",
    "area": "NAME",
    "fill_gaps": "HOURS",
    "wind_unit": "UNIT",
    "hydrogen_unit": "UNIT",
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag per field of `ReadOptions`, gathered into its `read` parameter.

    The reader's errors name these flags, so no command that reads may lack one.
    """
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=Annotated[
                field.annotation,
                typer.Option(
                    help=field.description,
                    metavar=_METAVARS.get(name),
                    rich_help_panel="Reading files",
                ),
            ],
        )
        for name, field in ReadOptions.model_fields.items()
    ]

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        read = ReadOptions(**{flag.name: given.pop(flag.name) for flag in flags})
        command(**given, read=read)

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [*(parameter for name, parameter in own.items() if name != "read"), *flags]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def load_history(
    path: Path, timezone: str, read: ReadOptions, currency: str | None = None
) -> History:
    """Read a history file, printing the reader's warnings to standard error."""
    return read_history(path, timezone, options=read, notify=warn, currency=currency)
