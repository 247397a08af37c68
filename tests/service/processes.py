"""`h2sched serve` as a real process on loopback."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import httpx

from h2sched.cli import main
from tests.service.postgres import free_port

H2SCHED = [sys.executable, "-c", "from h2sched.cli import main; main()"]


def environment(**settings):
    """This process's environment, with only the given `H2SCHED_` settings."""
    inherited = {name: v for name, v in os.environ.items() if not name.startswith("H2SCHED_")}
    return inherited | {f"H2SCHED_{name.upper()}": str(value) for name, value in settings.items()}


def eventually(condition, seconds=120):
    """The first true result of `condition`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.03)
    return result


class Server:
    """It is launched at once, so that several can start together; entering waits until it is up."""

    def __init__(self, database_url, *arguments, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._arguments = ["serve", *arguments, "--port", str(self.port)]
        self._environment = environment(database_url=database_url, **settings)
        self._log = tempfile.NamedTemporaryFile("a+")  # noqa: SIM115 (closed on exit)
        self.client = self.new_client()
        self.launch()

    def new_client(self):
        return httpx.Client(base_url=self.url, timeout=120, trust_env=False, verify=False)

    def launch(self):
        self.process = subprocess.Popen(
            [*H2SCHED, *self._arguments], env=self._environment, stdout=self._log, stderr=self._log
        )

    def exit_code(self, wait_s=0):
        """None while it runs."""
        with suppress(subprocess.TimeoutExpired):
            return self.process.wait(wait_s)

    def is_ready(self):
        assert self.exit_code() is None, self.output()
        try:
            return self.client.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def stop(self, how=signal.SIGTERM):
        if self.exit_code() is None:
            os.kill(self.process.pid, how)
        assert self.exit_code(120) is not None, "the server did not stop"
        return self.exit_code()

    def restart(self, how=signal.SIGTERM):
        self.stop(how)
        self.launch()
        eventually(self.is_ready)

    def output(self):
        return os.pread(self._log.fileno(), 2**28, 0).decode()

    def log(self):
        return [json.loads(line) for line in self.output().splitlines()]

    def __enter__(self):
        try:
            eventually(self.is_ready)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()
        self._log.close()


_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "service.app", "uvicorn", "psycopg"])


class ForkedServer(Server):
    """The same command, forked from a process that has already spent the seconds of its imports.

    It cannot start workers of its own.
    """

    def launch(self):
        arguments = self._arguments, self._environment, self._log.name
        self.process = _FORKS.Process(target=_run_command, args=arguments)
        self.process.start()

    def exit_code(self, wait_s=0):
        self.process.join(wait_s)
        return self.process.exitcode


def _run_command(arguments, settings, log_path):
    os.environ.clear()
    os.environ.update(settings)
    log = os.open(log_path, os.O_WRONLY | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    main(arguments)
