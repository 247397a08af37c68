import pytest

from h2sched.base.errors import InputError
from service.dashboard.typed_numbers import entries, numbers
from tests.dashboard.pages import CONTRACT_PAGE, error_beside, forms_of, text_of
from tests.service.calls import ok, put_contract

EDIT = f"{CONTRACT_PAGE}/edit"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("0,2", [0.2]),
        ("0.125", [0.125]),
        ("1.234,5; 1 234,5; 1\u202f234.5; 1'234.5", [1234.5] * 4),
        ("120,000.5", [120_000.5]),
        ("1.200.000", [1_200_000]),
        ("1234,567 1,1250 \u22123 1e-05", [1234.567, 1.125, -3, 1e-5]),
        ("120 000; 110 500", [120_000, 110_500]),
        ("9000, 8000.5, 7000", [9000, 8000.5, 7000]),
        ("9.000 8.000,5", [9000, 8000.5]),
    ],
)
def test_numbers_are_read_with_either_decimal_mark_and_any_thousands_mark(typed, meant):
    assert numbers(entries(typed)) == meant


@pytest.mark.parametrize(
    ("typed", "question"),
    [
        ("6.000", "6000 or 6;"),
        ("6,000; 7000", "6000 or 6;"),
        ("1,125", "1125 or 1,1250;"),
        ("2.3 2,345", "2345 or 2,3450;"),
        ("120 500 110 500", "one number or several"),
        ("1.23.4", "not a number"),
        ("1_000", "not a number"),
        ("1e999", "not a number"),
    ],
)
def test_what_could_mean_two_numbers_or_none_is_not_guessed(typed, question):
    with pytest.raises(InputError, match=question):
        numbers(entries(typed))


def test_a_reading_of_six_point_000_is_asked_about_and_one_with_a_comma_is_booked(client):
    asked = client.post(CONTRACT_PAGE, data={"date": "2027-01-09", "hpa_kg": "6.000"})
    client.post(CONTRACT_PAGE, data={"date": "2027-01-08", "hpa_kg": "0,2"})

    assert "could mean 6000 or 6" in error_beside(asked, "hpa_kg")
    assert [day["hpa_kg"] for day in ok(client.get("/deliveries"))] == [0.2]


def test_what_the_form_filled_in_is_saved_without_a_question_even_after_a_fault(empty):
    plant = {"wind_mw": 1.125, "specific_energy_kwh_per_kg": 57.625}
    terms = {"period": "quarter", "volume_kg": None, "volumes_kg": [300, 250, 400.125, 100]}
    before = ok(put_contract(empty, plant=plant, **terms))

    asked = empty.post(EDIT, data=forms_of(empty.get(EDIT))[EDIT] | {"max_daily_kg": "1.125"})
    assert "1125 or 1.1250" in error_beside(asked, "max_daily_kg")
    text_of(empty.post(EDIT, data=forms_of(asked)[EDIT] | {"max_daily_kg": "1125"}))

    after = ok(empty.get("/contracts/plant-a"))
    assert (after["plant"], after["volumes_kg"]) == (before["plant"], before["volumes_kg"])
    assert after["max_daily_kg"] == 1125


def test_pairs_take_decimal_commas(client):
    typed = {"plant.efficiency_curve": "0,15:18,594 1:17,5", "plant.min_load": "0,15"}

    text_of(client.post(EDIT, data=forms_of(client.get(EDIT))[EDIT] | typed))

    curve = ok(client.get("/contracts/plant-a"))["plant"]["efficiency_curve"]
    assert [list(point.values()) for point in curve] == [[0.15, 18.594], [1, 17.5]]
