"""A study of 200 years by three tank sizes of the firm-flow plant, on two workers.

Run with `python -m benchmarks.tank_study`. It needs the real market data that the tests use.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.costs import FIRM_FLOW
from benchmarks.verdicts import measured_command, report
from tests.real_data import ZONES, shared_file


def main():
    with tempfile.TemporaryDirectory() as folder:
        contract = Path(folder, "contract.json")
        contract.write_text(json.dumps(FIRM_FLOW))
        command = ["study", shared_file("data/dk1_trailing.csv.gz"), "--timezone", ZONES["dk1"]]
        command += ["--contract", contract, "--tank-sizes-kg", "240,720,1680", "--json"]
        plain_s, _, _ = measured_command(*command[:4], "--json", "--workers", 2)
        seconds, mb, output = measured_command(*command, "--scenarios", 200, "--workers", 2)
    found = json.loads(output)
    for row in found["results"]:
        if row["controller"] in ("benchmark", "steady"):
            price = row["break_even_price_per_kg"]
            print(f"     {row['storage_kg']:g} kg, {row['controller']}: {price:.3f} EUR/kg")
    met = [
        report(
            f"{seconds:.0f} s (under 600), {seconds / plain_s:.1f} times the default study of the "
            "paper's plant",
            seconds < 600,
        ),
        report(f"all processes together: {mb:.0f} MB (under 2,000)", mb < 2000),
        report("every year was run on the real plant", found["relaxation"] is None),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
