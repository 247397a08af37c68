"""`POST /schedule` and `GET /status` with a million booked days, beside an empty database.

One contract books and meters 1,000 days through the API, and SQL copies it to 999 others, plans
and readings included. Each timed request then goes to another contract, late in its third year;
on the empty database it is a contract's first day. It needs about 10 GB of temporary space.

    python -m benchmarks.large_ledger
"""

from statistics import median

from sqlalchemy import func, select, text, true

from benchmarks.requests_timing import TimedClient, databases
from service.database.connections import Database
from service.database.tables import contracts, days, plans, readings
from service.settings import Settings
from tests.service.calls import dates, forecast_of, made_up_history, ok, put_contract, put_reading
from tests.service.processes import Server

CONTRACTS, DAYS, SAMPLES = 1000, 1000, 300
TERMS = {"period": "year", "end": "2029-12-31"}
SPAN = dates("2027-01-01", TERMS["end"])


def fill(server, url, history):
    for number in range(CONTRACTS):
        ok(put_contract(server.client, f"plant-{number}", **TERMS))
    for date in SPAN[:DAYS]:
        body = forecast_of(history, date) | {"contract_id": "plant-0"}
        hpa_kg = ok(server.client.post("/schedule", json=body))["target"]["hpa_kg"]
        ok(put_reading(server.client, date, hpa_kg, contract_id="plant-0"))
    database = Database(Settings.model_construct(database_url=url))
    for first in range(2, CONTRACTS + 1, 50):
        with database.writing() as connection:
            for table in (days, plans, readings):
                copy = select(contracts.c.number, *list(table.c)[1:]).join(table, true())
                copy = copy.where(
                    table.c.contract == 1, contracts.c.number.between(first, first + 49)
                )
                connection.execute(table.insert().from_select(list(table.c), copy))
    with database.writing() as connection:
        connection.execute(contracts.update().values(sequence=2 * DAYS))
        if connection.dialect.name == "postgresql":
            # What autovacuum and the checkpointer would have done over the years.
            connection.execute(text("ANALYZE; CHECKPOINT"))
        assert connection.scalar(select(func.count()).select_from(days)) == CONTRACTS * DAYS
    database.close()


def measure(servers, history):
    """Median seconds by request and database. The two databases take turns."""
    seconds = {}
    with TimedClient(servers["empty"]) as empty, TimedClient(servers["full"]) as full:
        for number in range(SAMPLES):
            for size, client, date in (("empty", empty, SPAN[0]), ("full", full, SPAN[DAYS])):
                contract_id = f"plant-{number * 3}"
                body = forecast_of(history, date) | {"contract_id": contract_id}
                times = {
                    "POST /schedule": client.seconds("POST", "/schedule", body),
                    "GET /status": client.seconds("GET", f"/status?contract_id={contract_id}"),
                }
                for request, taken in times.items():
                    seconds.setdefault(request, {}).setdefault(size, []).append(taken)
    return {request: tuple(map(median, sizes.values())) for request, sizes in seconds.items()}


def main():
    history = made_up_history("2027-01-01", TERMS["end"])
    print("database    request          empty ms   full ms   ratio (goal 1.5)")
    with databases() as makers:
        for kind, make in makers.items():
            url = make()
            with Server(make()) as empty, Server(url) as full:
                fill(full, url, history)
                for number in range(SAMPLES):
                    ok(put_contract(empty.client, f"plant-{number * 3}", **TERMS))
                medians = measure({"empty": empty, "full": full}, history)
            for request, (before, after) in medians.items():
                ratio = after / before
                row = f"{kind:12}{request:15}{before * 1e3:10.2f}{after * 1e3:10.2f}{ratio:8.2f}"
                print(row, flush=True)


if __name__ == "__main__":
    main()
