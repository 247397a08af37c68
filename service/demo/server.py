"""A real server on loopback, on a database that is thrown away afterwards."""

import errno
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from h2sched.base.errors import InputError
from service.app import create_app
from service.monitoring.logs import log_config
from service.settings import Settings

_HOST, _USUAL_PORT = "127.0.0.1", 8000


@contextmanager
def scratch_server(port: int | None) -> Iterator[str]:
    """Yield the server's URL."""
    with tempfile.TemporaryDirectory(prefix="h2sched-demo-") as folder, _listen(port) as listener:
        # Built without the environment, which may name a real ledger and its key.
        settings = Settings.model_construct(
            database_url=f"sqlite:///{Path(folder, 'demo.db')}", backtest_niceness=0
        )
        config = uvicorn.Config(
            create_app(settings),
            log_config=log_config("warning"),
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise InputError("the demo's server did not start; the log above says why")
                time.sleep(0.02)
            yield f"http://{_HOST}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_HOST, _USUAL_PORT if port is None else port))
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        if port is not None:
            raise InputError(f"{port} is in use; choose another", "--port") from None
        return socket.create_server((_HOST, 0))
