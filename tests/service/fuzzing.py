"""Schemathesis against a real server that has a key, a contract and a few booked days."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.service.calls import ok, post_day, put_contract, put_reading
from tests.service.processes import ForkedServer

OPENAPI = Path(__file__).resolve().parents[2] / "openapi.json"
_KEY = "a-key-for-this-throwaway-server"
_CONFIG = """
[checks]
# Much that fits the schema is rightly refused: a list of 5 prices, a date outside the contract.
positive_data_acceptance.enabled = false

[[operations]]
include-name = "POST /backtest"
parameters = { wait = 0 }
"""
_AIMED = """
[parameters]
"query.contract_id" = "plant-a"
"path.date" = "2027-03-01"
"""


def fuzz(database_url, phases, examples, aimed):
    """The finished Schemathesis process. It fails on a 5xx or a departure from openapi.json.

    Random ids and dates mostly name nothing; `aimed` requests name a day that is booked.
    """
    with (
        ForkedServer(database_url, bootstrap_key=_KEY) as server,
        tempfile.TemporaryDirectory() as work,
    ):
        server.client.headers["Authorization"] = f"Bearer {_KEY}"
        ok(put_contract(server.client))
        ok(put_reading(server.client, "2027-02-28", 100))
        ok(post_day(server.client, "2027-03-01"))
        Path(work, "schemathesis.toml").write_text(_CONFIG + _AIMED * aimed)
        options = {
            "--url": server.url,
            "--header": f"Authorization: Bearer {_KEY}",
            "--phases": phases,
            "--max-examples": str(examples),
            "--seed": "1",
            "--generation-database": "none",
            "--suppress-health-check": "all",
            "--request-timeout": "120",
        }
        command = [sys.executable, "-m", "schemathesis.cli", "run", str(OPENAPI), "--no-color"]
        command += [word for option in options.items() for word in option]
        return subprocess.run(command, cwd=work, capture_output=True, text=True)
