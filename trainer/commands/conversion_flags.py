"""The flags that `convert` and `fetch` share."""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer


def positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter("must be a number above zero")
    return value


def say(message: str) -> None:
    print(message, file=sys.stderr)


Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="A .csv or .csv.gz file; else standard output."
    ),
]
Turbine = Annotated[
    str, typer.Option(metavar="TYPE", help="The windpowerlib power curve for a wind speed.")
]
HubHeight = Annotated[
    float, typer.Option(metavar="N", callback=positive, help="The turbine's hub height.")
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Seeds a made-up hydrogen price.")]
Tilt = Annotated[
    float, typer.Option(metavar="N", min=0, max=90, help="The panels' tilt, for an irradiance.")
]
Azimuth = Annotated[
    float | None,
    typer.Option(
        metavar="N", min=0, max=360, help="Where they face, from north; else to the equator."
    ),
]
