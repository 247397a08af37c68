import pytest

from h2sched.model import bundled_model
from tests.service.calls import ok, post_day, put_contract, put_reading, refused, status


def test_a_new_contract_pins_the_bundled_model_and_shows_its_defaults(empty):
    created = put_contract(empty, name="<b>Nørre</b> '; DROP TABLE days")
    contract = ok(created)

    assert (created.status_code, put_contract(empty, name=contract["name"]).status_code) == (
        201,
        200,
    )
    assert contract["model_version"] == bundled_model().version
    assert (contract["controller"], contract["plant"]["wind_mw"]) == ("bflc", 2)
    assert contract["name"] == "<b>Nørre</b> '; DROP TABLE days"
    assert ok(empty.get("/contracts")) == [ok(empty.get("/contracts/plant-a"))] == [contract]


def test_a_contract_can_be_read_edited_and_sent_back(client):
    curve = [[0.15, 18.59], {"load": 1, "kg_per_mwh": 17.55}]
    contract = ok(put_contract(client, plant={"efficiency_curve": curve}))

    edited = ok(client.put("/contracts/plant-a", json=contract | {"volume_kg": 50_000}))

    assert (edited["volume_kg"], edited["plant"]) == (50_000, contract["plant"])


def test_a_plant_or_volume_unlike_the_models_gets_a_warning(empty):
    assert ok(put_contract(empty))["warnings"] == []
    assert "plant differs" in ok(put_contract(empty, plant={"wind_mw": 9}))["warnings"][0]
    assert "volume is" in ok(put_contract(empty, volume_kg=10_000))["warnings"][0]


def test_a_change_that_the_ledger_contradicts_is_a_conflict(client):
    ok(put_reading(client, "2027-02-01", 300))
    ok(post_day(client, "2027-11-01"))
    before = ok(client.get("/contracts/plant-a"))

    for field, terms in {
        "timezone": {"timezone": "Europe/London"},
        "currency": {"currency": "GBP", "model_exchange_rate": 0.85},
        "start": {"start": "2027-02-02"},
        "ledger_start": {"ledger_start": "2027-03-01"},
        "end": {"end": "2027-10-31"},
        "volume_kg": {"volume_kg": 299},
        "volumes_kg": {"volume_kg": None, "period": "quarter", "volumes_kg": [1, 9e3, 9e3, 9e3]},
    }.items():
        refused(put_contract(client, **terms), 409, field)

    assert ok(client.get("/contracts/plant-a")) == before


def test_a_change_that_the_ledger_allows_is_made(client):
    ok(put_reading(client, "2027-02-01", 48_100))

    ok(put_contract(client, controller="steady", plant={"wind_mw": 3}))
    ok(put_contract(client, start="2027-02-01", volume_kg=50_000))

    assert status(client)["remaining_kg"] == pytest.approx(1900)


def test_only_a_contract_with_an_empty_ledger_can_be_deleted(client):
    ok(post_day(client))
    assert "empty ledger" in refused(client.delete("/contracts/plant-a"), 409)

    ok(client.delete("/schedule/2027-01-01"))
    ok(client.delete("/contracts/plant-a"))

    refused(client.get("/contracts/plant-a"), 404)
    refused(client.delete("/contracts/plant-a"), 404)
    assert ok(client.get("/contracts")) == []
    ok(put_contract(client))
    assert ok(post_day(client))["revision"] == 1
