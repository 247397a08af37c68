"""Kill the service 50 times on each database, and PostgreSQL 5 times, while clients write.

python -m benchmarks.crashes
"""

import signal
import tempfile

from tests.service.postgres import throwaway_cluster
from tests.service.processes import Server
from tests.service.workloads import writes_through


def report(what, url, disrupt, times):
    with Server(url) as server:
        acknowledged, retried = writes_through(server, lambda: disrupt(server), times)
    print(
        f"{times} {what}: {acknowledged:,} writes acknowledged, {retried} of them after a retry; "
        "none lost, none counted twice",
        flush=True,
    )


def kill(server):
    server.restart(signal.SIGKILL)


def main():
    with tempfile.TemporaryDirectory() as folder, throwaway_cluster() as cluster:
        report("kills of the service on SQLite", f"sqlite:///{folder}/ledger.db", kill, 50)
        report("kills of the service on PostgreSQL", cluster.new_database(), kill, 50)
        report("crashes of PostgreSQL", cluster.new_database(), lambda _: cluster.restart(), 5)


if __name__ == "__main__":
    main()
