import datetime as dt

from prometheus_client.parser import text_string_to_metric_families

from service.access.callers import LOCAL
from service.contracts.lookup import find_account
from service.database.connections import Database
from tests.service.calls import in_process, ok, post_day, put_contract, refused, status


def samples(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_metrics_show_latency_solves_progress_and_the_last_day_planned(client):
    def midnight(day):
        return dt.datetime.fromisoformat(f"2027-01-{day:02}T00:00+01:00").timestamp()

    assert samples(client)["h2sched_contract_next_unplanned_timestamp_seconds", "plant-a"] == (
        midnight(1)
    )
    for date in ("2027-01-01", "2027-01-03", "2027-01-03"):
        ok(post_day(client, date))
    client.get("/a/path/that/must/not/become/a/label")

    found = samples(client)

    assert found["h2sched_request_seconds_count", "POST", "/schedule", "200"] == 3
    assert found["h2sched_request_seconds_count", "GET", "other", "404"] == 1
    assert found["h2sched_solve_seconds_count", "merit_order"] == 2
    assert found["h2sched_contract_delivered_kg", "plant-a"] == status(client)["delivered_kg"]
    assert found["h2sched_contract_missing_days", "plant-a"] == 1
    assert found["h2sched_contract_state", "plant-a", status(client)["state"]] == 1
    assert found["h2sched_contract_last_planned_timestamp_seconds", "plant-a"] == midnight(3)
    assert found["h2sched_contract_next_unplanned_timestamp_seconds", "plant-a"] == midnight(2)


def test_a_request_keeps_its_id_if_that_is_harmless_and_gets_one_otherwise(untouched):
    given = untouched.get("/nowhere", headers={"X-Request-ID": "scada-17"})
    replaced = untouched.get("/healthz", headers={"X-Request-ID": "<a b>"})

    assert given.headers["x-request-id"] == given.json()["request_id"] == "scada-17"
    assert replaced.headers["x-request-id"].isalnum()


def test_a_failure_is_logged_not_shown_and_books_nothing(client, monkeypatch, caplog):
    def fail(*_, **__):
        raise RuntimeError("a secret")

    monkeypatch.setattr("service.schedule.revisions.write_entry", fail)

    assert "secret" not in refused(post_day(client), 500)

    assert "a secret" in caplog.text
    assert ok(client.get("/deliveries/2027-01-01"))["plans"] == []


def test_a_lost_database_gives_503_and_the_service_recovers_by_itself(cluster):
    with in_process(cluster.new_schema()) as client:
        ok(put_contract(client))
        first = ok(post_day(client))
        cluster.stop()
        try:
            lost = post_day(client, "2027-01-02")
            assert "127.0.0.1" not in refused(lost, 503)
            assert int(lost.headers["retry-after"]) > 0
            refused(client.get("/readyz"), 503)
            ok(client.get("/healthz"))
        finally:
            cluster.start()

        ok(client.get("/readyz"))
        assert ok(post_day(client)) == first


def test_a_database_that_stays_locked_gives_503(database_url):
    with in_process(database_url, database_timeout_s=0.2) as client:
        ok(put_contract(client))
        other = Database(client.app.state.runtime.settings)
        with other.writing() as connection:
            find_account(connection, LOCAL, "plant-a", lock=True)
            refused(post_day(client), 503)
            status(client)
        other.close()

        assert ok(post_day(client))["revision"] == 1
