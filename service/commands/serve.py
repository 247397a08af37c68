"""`h2sched serve`."""

import errno
import os
import socket
import tempfile
from contextlib import ExitStack
from typing import Annotated

import typer

from h2sched.base.errors import InputError


def _refuse_a_busy_port(host: str, port: int) -> None:
    """uvicorn would say so only in the middle of its log. Other failures are left to it."""
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            # Binding without listening opens nothing to the network.
            probe.bind((host, port))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"{port} is in use; stop what listens there, or take another", "--port"
            ) from None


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

    _refuse_a_busy_port(host, port)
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
