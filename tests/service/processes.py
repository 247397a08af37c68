"""`h2sched serve` as a real process on loopback."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time

import httpx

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
        self._command = [*H2SCHED, "serve", *arguments, "--port", str(self.port)]
        self._environment = environment(database_url=database_url, **settings)
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115 (closed on exit)
        self.client = self.new_client()
        self.launch()

    def new_client(self):
        return httpx.Client(base_url=self.url, timeout=120, trust_env=False, verify=False)

    def launch(self):
        self.process = subprocess.Popen(
            self._command, env=self._environment, stdout=self._log, stderr=self._log
        )

    def is_ready(self):
        assert self.process.poll() is None, self.output()
        try:
            return self.client.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(120)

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
