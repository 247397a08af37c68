"""Two replicas on one PostgreSQL take 5,000 mixed writes at once, and the ledger is checked.

python -m benchmarks.replicas
"""

import time

from tests.service.postgres import throwaway_cluster
from tests.service.processes import Server
from tests.service.workloads import mixed_writes


def main():
    with throwaway_cluster() as cluster:
        url = cluster.new_database()
        first, second = Server(url), Server(url)
        with first, second:
            began = time.perf_counter()
            counts = mixed_writes([first, second], url, writes=5000, contract_count=6, clients=10)
    refused = counts.pop("conflict", 0)
    print(f"{counts.total():,} writes and their check in {time.perf_counter() - began:.0f} s")
    print(f"{refused:,} more were plans for metered days, and were refused")
    print(", ".join(f"{kind}: {number:,}" for kind, number in sorted(counts.items())))
    print("Each status equals the sum of its ledger, and no plan passed the volume.")


if __name__ == "__main__":
    main()
