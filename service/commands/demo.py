"""`h2sched demo`."""

import os
from typing import Annotated

import typer


def demo(
    serve: Annotated[bool, typer.Option(help="Keep serving until Ctrl-C.")] = True,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Port to listen on; by default 8000, or a free one."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the synthetic wind and prices.")] = 0,
) -> None:
    """Run a plant through half a synthetic year, in a scratch database, and serve the result.

    Example: h2sched demo --no-serve
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from service.demo.tour import tour

    tour(serve=serve, port=port, seed=seed)
