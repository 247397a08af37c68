import datetime as dt

import pytest
from pydantic import ValidationError

from h2sched import Contract, InputError, paper_model
from h2sched.base.errors import field_errors
from h2sched.planning.checks.suitability import check_contract

YEAR = {"start": "2027-01-01", "end": "2027-12-31", "volume_kg": 48000, "timezone": "UTC"}


def contract(**changes):
    return Contract(**YEAR | changes)


def test_months_from_the_31st_neither_overlap_nor_drift():
    periods = contract(start="2027-01-31", end="2027-05-30", period="month", volume_kg=9).periods
    assert [str(period.start)[5:] for period in periods] == ["01-31", "02-28", "03-31", "04-30"]
    assert sum(period.days for period in periods) == 120


def test_a_period_cut_short_by_the_end_owes_its_share():
    periods = contract(end="2028-01-31", period="year", volume_kg=36600).periods
    assert [(period.label, period.volume_kg) for period in periods] == [
        ("2027", 36600),
        ("2028-01", pytest.approx(3100)),
    ]


def test_each_quarter_has_its_own_volume():
    quarters = contract(period="quarter", volume_kg=None, volumes_kg=[1, 2, 0, 4])
    period = quarters.period_of(dt.date(2027, 6, 30))
    assert (period.label, period.volume_kg) == ("2027-Q2", 2)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"end": "2026-12-31"}, "end"),
        ({"end": "2028-01-02"}, "end"),
        ({"volume_kg": None}, "volume_kg"),
        ({"volumes_kg": [1]}, "volumes_kg"),
        ({"volume_kg": None, "period": "month", "volumes_kg": [1, 2]}, "volumes_kg"),
        ({"timezone": "Mars/Olympus"}, "timezone"),
        ({"min_daily_kg": 140}, "min_daily_kg"),
        ({"max_daily_kg": 120}, "max_daily_kg"),
        ({"delivered_before_kg": 5}, "delivered_before_kg"),
        ({"ledger_start": "2028-01-01"}, "ledger_start"),
        ({"plant": {"standby_mw": 1}}, "plant.standby_mw"),
        ({"plant": {"efficiency_curve": [[0.5, 18], [0.4, 18]]}}, "plant.efficiency_curve[1]"),
    ],
)
def test_a_contradiction_names_its_field(changes, field):
    with pytest.raises(ValidationError) as refusal:
        contract(**changes)
    assert [error.field for error in field_errors(refusal.value)] == [field]


def test_an_impossible_volume_is_refused_with_the_most_that_could_be_made():
    with pytest.raises(InputError, match="at most 152,083 kg"):
        check_contract(contract(volume_kg=153_000), paper_model())


def test_a_larger_copy_of_the_trained_plant_needs_no_warning():
    tenfold = contract(volume_kg=480_000, plant={"wind_mw": 20, "electrolyser_mw": 10})
    assert check_contract(tenfold, paper_model()) == []


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"plant": {"wind_mw": 4}}, "wind per MW"),
        ({"volume_kg": 80_000}, "trained for 40%"),
        ({"volume_kg": 150_000}, "a 0% chance"),
        ({"period": "month", "volume_kg": 4000}, "lasts 31 days"),
    ],
)
def test_a_contract_unlike_the_model_s_gets_a_warning(changes, warning):
    assert warning in " ".join(check_contract(contract(**changes), paper_model()))
