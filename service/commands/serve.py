"""`h2sched serve`."""

import os
import tempfile
from contextlib import ExitStack
from typing import Annotated

import typer

from h2sched.errors import InputError


def serve(
    host: Annotated[
        str, typer.Option(help="Address to listen on. Any but loopback needs an API key to exist.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="Port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, max=256, help="Number of processes.")] = 1,
) -> None:
    """Run the service on H2SCHED_DATABASE_URL, by default the SQLite file h2sched.db.

    Example: h2sched serve --port 8080 --workers 2
    """
    # A day's arrays are too small to gain from BLAS threads, which would spin between requests.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import logging.config

    import uvicorn

    from service.access.authentication import is_loopback
    from service.access.keys import keys_exist
    from service.monitoring.logs import log_config
    from service.startup import command_runtime, prepare_database

    with command_runtime() as runtime:
        logs = log_config(runtime.settings.log_level)
        logging.config.dictConfig(logs)
        prepare_database(runtime)
        if not is_loopback(host) and not keys_exist(runtime):
            raise InputError(
                f"{host} would open the ledger to the network, and no API key exists; run "
                "`h2sched keys create NAME --role admin` first, or set H2SCHED_BOOTSTRAP_KEY",
                "--host",
            )
    with ExitStack() as stack:
        if workers > 1 and "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="h2sched-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "service.app:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=logs,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=runtime.settings.shutdown_timeout_s,
            # A worker that is importing SciPy on a busy machine is slow, not dead.
            timeout_worker_healthcheck=60,
        )
