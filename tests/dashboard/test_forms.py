import pytest

from h2sched.certification.rules import Certification
from h2sched.contract import Contract
from h2sched.plant import Plant
from tests.dashboard.pages import (
    CONTRACT_PAGE,
    TYPED_CONTRACT,
    as_csv,
    error_beside,
    forms_of,
    model_with,
    text_of,
    upload,
)
from tests.service.calls import (
    SOLVER_PLANT,
    ZONE,
    in_process,
    ok,
    post_day,
    put_contract,
    put_reading,
    submit,
)

NEW, FORECAST = "/ui/new-contract", f"{CONTRACT_PAGE}/forecast"
DAY = "2027-01-11"


def preview(client, content=None, **values):
    return client.post(FORECAST, data=values, files=upload("forecast", content or as_csv(DAY)))


def send(client, page, action, **changes):
    return client.post(action, data=forms_of(page)[action] | changes)


def test_a_fault_in_a_contract_stands_beside_its_field_and_all_that_was_typed_is_kept(client):
    faults = [
        ("contract_id", "plant-a", "taken"),
        ("contract_id", "two words", "letters"),
        ("volume_kg", "48,000", "48000 or 48"),
        ("volume_kg", "900000", "at most"),
        ("volume_kg", "nan", "not a number"),
        ("end", "2026-01-01", "before start"),
        ("start", "", "required"),
        ("timezone", "Mars/Olympus", "Mars/Olympus"),
        ("currency", "euro", "Three capital letters"),
        ("currency", "DKK", "“Exchange rate”"),
        ("plant.standby_mw", "5", "“Electrolyser”"),
        ("plant.efficiency_curve", "0.5:19 0.2:18 1:17", "Entry 2"),
        ("plant.efficiency_curve", "0.5 19", "pairs"),
    ]
    for field, typed, cause in faults:
        values = {**TYPED_CONTRACT, "contract_id": "new", "name": 'A "name"', field: typed}

        page = client.post(NEW, data=values)

        assert page.status_code in (409, 422)
        assert cause in error_beside(page, field)
        assert forms_of(page)[NEW].items() >= values.items()
    assert [(each["id"], each["name"]) for each in ok(client.get("/contracts"))] == [
        ("plant-a", None)
    ]


def test_editing_a_contract_keeps_every_field_that_was_not_touched(empty):
    curve = [[0.15, 18.59], [1, 17.55]]
    plant = {**SOLVER_PLANT, "solar_mw": 1e-5, "export_limit_mw": 0, "efficiency_curve": curve}
    terms = {"period": "quarter", "volume_kg": None, "volumes_kg": [9000, 8000.5, 7000, 9000]}
    terms |= {"guard": False, "controller": "steady", "ledger_start": "2027-02-01"}
    terms |= {"delivered_before_kg": 3000, "currency": "DKK", "model_exchange_rate": 7.46}
    terms["outages"] = [
        {"start": "2027-03-22", "end": "2027-03-31"},
        {"start": "2027-05-01", "end": "2027-05-01", "availability": 1 / 3},
        {"start": "2027-06-01", "end": "2027-06-02", "availability": 0.01125},
    ]
    before = ok(put_contract(empty, plant=plant, **terms))
    editor = empty.get(f"{CONTRACT_PAGE}/edit")

    text_of(send(empty, editor, f"{CONTRACT_PAGE}/edit", name="Renamed"))

    after = ok(empty.get("/contracts/plant-a"))
    assert {name for name in after if after[name] != before[name]} == {"name", "updated_at"}
    every_field = {*Contract.model_fields, *(f"plant.{name}" for name in Plant.model_fields)}
    every_field |= {f"certification.{name}" for name in Certification.model_fields}
    absent = {name for name in every_field if f'name="{name}"' not in editor.text}
    assert absent == {"plant", "certification"}


def test_a_reading_that_cannot_be_booked_says_why_and_an_unlikely_one_is_doubted(client):
    for field, values in (("hpa_kg", (DAY, "-1")), ("date", ("2030-01-01", "5"))):
        typed = dict(zip(("date", "hpa_kg"), values, strict=True))
        page = client.post(CONTRACT_PAGE, data=typed)
        assert error_beside(page, field)
        assert forms_of(page)[f"{CONTRACT_PAGE}?period=2027-01-01"].items() >= typed.items()
    assert ok(client.get("/deliveries")) == []

    page = client.post(CONTRACT_PAGE, data={"date": DAY, "hpa_kg": "9000"})

    assert "check its unit" in text_of(page)


def test_a_preview_books_nothing_and_booking_it_twice_books_it_once(client):
    page = preview(client)
    assert ok(client.get("/deliveries")) == []

    for _ in range(2):
        assert "Revision 1" in text_of(send(client, page, FORECAST))

    (day,) = ok(client.get("/deliveries"))
    assert day["revision"] == 1
    assert f"{day['hpa_kg']:,.1f} kg to the HPA" in text_of(page)
    assert "booked already" in text_of(preview(client))


def test_a_target_that_moved_after_the_preview_is_shown_again_instead_of_booked(client):
    page = preview(client)
    ok(put_reading(client, "2027-01-01", 48_000))

    again = send(client, page, FORECAST)

    assert "The ledger changed after the preview" in text_of(again, 409)
    assert ok(client.get(f"/deliveries/{DAY}"))["plans"] == []
    assert "0.0 kg to the HPA" in text_of(send(client, again, FORECAST))


def test_a_stale_plan_is_previewed_and_booked_anew_from_its_own_forecast(client):
    old = ok(post_day(client, DAY))
    ok(put_reading(client, "2027-01-01", 48_000))

    page = send(client, client.get(f"{CONTRACT_PAGE}/days/{DAY}"), FORECAST)
    assert "would replace revision 1" in text_of(page)
    send(client, page, FORECAST)

    new = ok(client.get(f"/schedule/{DAY}"))
    assert (new["revision"], new["stale"], new["target"]["hpa_kg"]) == (2, False, 0)
    assert new["inputs"]["electricity_price"] == old["inputs"]["electricity_price"]


def test_a_forecast_with_a_hole_names_the_cure_and_need_not_be_chosen_again(client):
    lines = as_csv(DAY).splitlines(keepends=True)
    page = preview(client, b"".join(lines[:5] + lines[6:]))
    assert "“Fill holes up to”" in error_beside(page, "forecast")
    assert " open><summary>How to read the sheet" in page.text

    filled = send(client, page, FORECAST, **{"read.fill_gaps": "1"})
    send(client, filled, FORECAST)

    assert any(
        "forecast.csv" in warning for warning in ok(client.get(f"/schedule/{DAY}"))["warnings"]
    )


def test_a_forecast_that_cannot_be_planned_says_why_beside_the_file(client):
    ok(put_reading(client, DAY, 5))

    assert "is metered" in error_beside(preview(client), "forecast")
    assert "outside the contract" in error_beside(preview(client, as_csv("2026-05-05")), "forecast")
    assert "forecast.csv" in error_beside(preview(client, b"\x89PNG\r\n\x1a\n\0"), "forecast")
    assert "Choose a file" in error_beside(client.post(FORECAST, data={"x": ""}), "forecast")


def test_an_upload_past_the_limit_is_refused(ledger_url):
    with in_process(ledger_url, max_body_bytes=1000, max_upload_bytes=1000) as client:
        ok(put_contract(client))
        history = upload("history", as_csv(DAY))

        assert "1,000 bytes" in error_beside(preview(client), "forecast")
        assert "1,000 bytes" in text_of(client.post("/ui/backtests", files=history), 413)


def test_a_backtest_of_a_contract_takes_its_plant_and_terms(queued_for_good, empty):
    contract = ok(
        put_contract(empty, period="month", volume_kg=3000, plant={"wind_mw": 3}, guard=False)
    )
    values = forms_of(empty.get("/ui/backtests?contract=plant-a"))["/ui/backtests"]

    page = empty.post(
        "/ui/backtests", data=values, files=upload("history", as_csv("2026-06-01", "2026-06-30"))
    )

    options = ok(empty.get(f"/backtest/{page.url.path.rpartition('/')[2]}"))["options"]
    assert Plant(**options["plant"]) == Plant(**contract["plant"])
    assert (options["period"], options["volume_kg"], options["guard"]) == ("month", 3000, False)


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"period": ""}, "history", "no whole year"),
        ({"controllers": ""}, "controllers", "required"),
        ({"controllers": "reservation"}, "controllers", "has no reservation"),
    ],
)
def test_a_backtest_that_cannot_run_says_why_beside_the_field(empty, changes, field, cause):
    model = model_with(scored=False, reservation=False)
    ok(empty.post("/models", content=model.to_json()))
    values = {"timezone": ZONE, "period": "month", "controllers": "steady"}
    values |= {"model_version": model.version, **changes}

    page = empty.post(
        "/ui/backtests", data=values, files=upload("history", as_csv("2026-06-01", "2026-06-30"))
    )

    assert cause in error_beside(page, field)
    assert ok(empty.get("/backtest")) == []


def test_cancelling_a_backtest_that_has_just_ended_does_not_delete_it(queued_for_good, client):
    job = ok(submit(client, wait=0))["id"]

    for _ in range(2):
        assert "Cancelled" in text_of(client.post(f"/ui/backtests/{job}/cancel"))


def test_an_altered_model_is_refused_beside_its_file(client):
    content = model_with(scored=True, reservation=True).to_json().replace("0.961", "0.999")

    page = client.post("/ui/models", files=upload("model", content.encode()))

    assert "altered" in error_beside(page, "model")


def test_the_users_own_words_are_not_taken_for_a_field_or_a_route(client):
    lines = as_csv(DAY).decode().splitlines()
    lines[5] = lines[5].rpartition(",")[0] + ",--decimal or read.area GET /x"
    content = "\n".join(lines).encode()

    page = preview(client, content)
    answer = client.post("/schedule", content=content, headers={"Content-Type": "text/csv"})

    on_page, in_api = error_beside(page, "forecast"), answer.json()["detail"]
    assert "--decimal or read.area GET /x" in on_page
    assert on_page.endswith("give “Fill holes up to”")
    assert "--decimal or read.area GET /x" in in_api
    assert in_api.endswith("give read.fill_gaps")


def test_a_page_names_no_route(client):
    post_day(client, "2027-01-20")

    missing = text_of(client.get(f"{CONTRACT_PAGE}/days/2027-01-20"))
    unknown = text_of(client.get("/ui/contracts/nobody"), 404)

    assert "missing from the ledger" in missing
    assert "There is no contract nobody." in unknown
    assert "PUT /" not in missing + unknown


@pytest.mark.parametrize(("market_kg", "proposed"), [("0", "reservation"), ("", "bflc")])
def test_a_new_contract_gets_the_strategy_that_suits_its_plant(client, market_kg, proposed):
    typed = {"contract_id": "fresh", "start": "2027-01-01", "end": "2027-12-31", "timezone": "UTC"}
    typed |= {"volume_kg": "40000", "plant.market_limit_kg_per_day": market_kg}
    send(client, client.get(NEW), NEW, **typed)

    assert ok(client.get("/contracts/fresh"))["controller"] == proposed
