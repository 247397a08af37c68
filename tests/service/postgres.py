"""A throwaway PostgreSQL cluster on loopback, made from the installed binaries."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.real_data import unavailable


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _binaries():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if initdb is None:
        unavailable("PostgreSQL's server binaries are not installed (Debian: postgresql)")
    return Path(initdb).resolve().parent


class Cluster:
    def __init__(self, folder, fsync):
        self.binaries, self.port, self._fsync = _binaries(), free_port(), fsync
        self._folder, self._names = folder, itertools.count()
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "--no-sync", "--auth=trust", "-U", "h2sched", "-E", "UTF8", "data")

    def _run(self, program, *arguments):
        command = [self.binaries / program, *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, capture_output=True)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c max_wal_size=4GB -c fsync={self._fsync}"
        self._run("pg_ctl", "-D", "data", "-l", "log", "-o", options, "-t", "300", "start")

    def stop(self):
        """As in a crash: nothing is flushed, and the next start recovers from the log."""
        self._run("pg_ctl", "-D", "data", "-m", "immediate", "stop")

    def restart(self):
        self.stop()
        self.start()

    def url(self, database="postgres"):
        return f"postgresql://h2sched@127.0.0.1:{self.port}/{database}"

    def _create(self, kind, options=""):
        name = f"ledger_{next(self._names)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE {kind} {name} {options}")
        return name

    def new_database(self, options=""):
        return self.url(self._create("DATABASE", options))

    def new_role(self):
        """One that may connect and no more."""
        return self._create("ROLE", "LOGIN")

    def new_schema(self):
        """As empty as a new database, and quicker to make."""
        return f"{self.url()}?options=-csearch_path%3D{self._create('SCHEMA')}"

    @contextmanager
    def pooler(self, url):
        """The URL of that database behind PgBouncer, which lends two sessions in turn."""
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
        if program is None:
            unavailable("PgBouncer is not installed (Debian: pgbouncer)")
        port, folder = free_port(), Path(self._folder)
        (folder / "users").write_text('"h2sched" ""\n')
        (folder / "pooler.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\npool_mode = transaction\n"
            "default_pool_size = 2\nserver_round_robin = 1\n"
        )
        options = {"cwd": folder, "user": self._user, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([program, "pooler.ini"], **options) as process:
            try:
                while process.poll() is None and not _listens(port):
                    time.sleep(0.02)
                yield url.replace(f":{self.port}/", f":{port}/")
            finally:
                process.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def throwaway_cluster(fsync=True):
    """Without `fsync` it still survives a crash of its own, but not one of the machine."""
    with tempfile.TemporaryDirectory(prefix="h2sched-postgres-") as folder:
        cluster = Cluster(folder, fsync)
        cluster.start()
        try:
            yield cluster
        finally:
            if Path(folder, "data", "postmaster.pid").exists():
                cluster.stop()
