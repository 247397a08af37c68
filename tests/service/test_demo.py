import json
import re
import shlex
import signal
import subprocess

import httpx

from tests.service.calls import ok, status
from tests.service.processes import H2SCHED, environment


def test_the_demo_serves_a_contract_in_mid_year_and_its_curl_line_works(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    real_ledger = environment(database_url=f"sqlite:///{tmp_path}/real.db", bootstrap_key="k" * 20)
    command, printed = [*H2SCHED, "demo", "--port", "0"], ""
    settings = real_ledger | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as demo:
        try:
            for line in demo.stdout:
                printed += line
                if line.startswith("Ctrl-C"):
                    break
            _, url, _, header, _, body = shlex.split(re.search(r"^curl .*", printed, re.M)[0])
            base_url = url.removesuffix("/schedule")
            with httpx.Client(base_url=base_url, trust_env=False, timeout=60) as client:
                progress, jobs = status(client, contract_id="demo"), ok(client.get("/backtest"))
                tomorrow = ok(client.get(f"/schedule/{progress['as_of']}?contract_id=demo"))
                firm = ok(client.get(re.search(r"http\S*/status\S*", printed)[0]))
                plan = ok(client.post(url, content=body, headers=[tuple(header.split(": "))]))
        finally:
            demo.send_signal(signal.SIGTERM)

    assert "synthetic" in printed
    assert f"{progress['delivered_kg']:,.0f} of 48,000 kg" in printed
    assert 170 < progress["days_remaining"] < 190
    assert (len(progress["unmetered_dates"]), progress["missing_dates"]) == (2, [])
    assert (tomorrow["revision"], [job["state"] for job in jobs]) == (2, ["done"])
    assert (plan["date"], plan["revision"]) == (json.loads(body)["date"], 1)
    assert firm["contract_id"] == "firm-flow"
    assert (firm["missed_kg"], firm["missing_dates"]) == (0, [])
    assert abs(firm["delivered_kg"] - 8 * 24 * 50) < 51  # A clock change adds or takes an hour.
    assert "Warning" not in printed.partition("A second contract")[2]
    assert demo.returncode == 0
    assert list(tmp_path.rglob("*")) == [scratch]
