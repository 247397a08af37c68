import datetime as dt

import numpy as np
import pytest

from h2sched import Contract, InputError, MarketDay, paper_model, plan_day
from h2sched.dispatch.merit_order import lots
from h2sched.planning.outlook.standing import standing
from tests.made_up_years import ZONE, made_up_history

YEAR = {"start": "2022-01-01", "end": "2022-12-31", "volume_kg": 48000, "timezone": ZONE}
CONTROLLERS = ["steady", "bflc", "reservation"]


def plan(date, delivered_kg, forecast=(30, 3, 0.9), model=None, later_kg=0, **changes):
    day = MarketDay.from_forecast(dt.date.fromisoformat(date), ZONE, *forecast)
    contract, model = Contract(**YEAR | changes), model or paper_model()
    return plan_day(contract, model, day, delivered_kg, booked_later_kg=later_kg)


@pytest.mark.parametrize(
    ("limit", "date", "delivered_kg", "changes"),
    [
        ("none", "2022-01-01", 0, {"controller": "steady"}),
        ("upper_bound", "2022-02-01", 30_000, {}),
        ("production", "2022-06-01", 0, {}),
        ("remaining", "2022-01-01", 0, {"controller": "steady", "later_kg": 47_990}),
        ("guard", "2022-12-29", 47_700, {"controller": "steady"}),
        ("daily_minimum", "2022-02-01", 9_000, {"controller": "steady", "min_daily_kg": 50}),
        ("daily_maximum", "2022-06-01", 0, {"controller": "steady", "max_daily_kg": 200}),
    ],
)
def test_the_answer_names_the_limit_that_set_the_target(limit, date, delivered_kg, changes):
    found = plan(date, delivered_kg, **changes)
    assert found.target.limited_by == found.explanation.steps[-1].limit == limit
    assert found.dispatch.hpa_kg.sum() == pytest.approx(found.target.hpa_kg)
    assert f"Deliver {found.target.hpa_kg:,.1f} kg" in found.explanation.summary


def test_the_hull_raises_bflc_to_its_lower_edge_and_binds_no_other_controller():
    edge_kg = plan("2022-06-01", 0).target.lower_kg
    dear = (200, 5, 0.9)
    bflc = plan("2022-06-01", edge_kg - 400, dear).target
    assert (bflc.limited_by, bflc.hpa_kg) == ("lower_bound", pytest.approx(400))
    assert plan("2022-06-01", edge_kg - 400, dear, controller="reservation").target.hpa_kg < 400


@pytest.mark.parametrize("tolerance", [0, 0.01])
def test_the_guard_leaves_the_last_days_their_minimum(tolerance):
    terms = {"controller": "steady", "min_daily_kg": 50, "tolerance_fraction": tolerance}
    assert plan("2022-12-29", 47_700, **terms).target.hpa_kg == pytest.approx(200)


def test_where_no_rule_fires_bflc_takes_the_even_pace():
    gapped = paper_model().fuzzy.model_copy(update={"hydrogen_price": (1, 2, 2, 2, 2, 2, 5)})
    gapped = gapped.model_copy(update={"flow": (0, 0, 0, 0, 1, 1, 1), "rules": ("low",) * 27})
    found = plan("2022-01-01", 0, model=paper_model().model_copy(update={"fuzzy": gapped}))
    assert found.target.raw_kg == pytest.approx(48000 / 365)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_windless_day_is_planned_with_its_shortfall(controller):
    found = plan("2022-12-31", 47_900, (30, 3, 0), controller=controller)
    assert (found.target.hpa_kg, found.target.missing_kg) == (0, pytest.approx(100))
    assert "Shortfall of 100.0 kg" in found.warnings[0]


@pytest.mark.parametrize(
    ("forecast", "warning"), [((0, 3, 0.5), "zero all day"), ((30, 90, 0.5), "far outside")]
)
def test_a_suspect_forecast_is_planned_with_a_warning(forecast, warning):
    assert warning in " ".join(plan("2022-01-01", 0, forecast).warnings)
    assert plan("2022-01-01", 0, (-5, 3, 0.9)).warnings == []


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_larger_plant_in_another_currency_gets_the_same_plan_to_scale(controller):
    prices, hydrogen = np.linspace(10, 90, 24), np.linspace(1.5, 4, 24)
    small = plan("2022-03-01", 7_000, (prices, hydrogen, 0.7), controller=controller)
    large = plan(
        "2022-03-01",
        70_000,
        (7.46 * prices, 7.46 * hydrogen, 0.7),
        controller=controller,
        volume_kg=480_000,
        plant={"wind_mw": 20, "electrolyser_mw": 10},
        currency="DKK",
        model_exchange_rate=7.46,
    )
    assert large.target.raw_kg == pytest.approx(10 * small.target.raw_kg)
    assert small.target.raw_kg > 0


def test_reservation_delivers_what_is_cheaper_than_its_price_and_nothing_dearer():
    history, contract = made_up_history(), Contract(**YEAR, controller="reservation", guard=False)
    partial_days = 0
    for number in range(0, 300, 7):
        day = history.day(contract.start + dt.timedelta(number))
        past = history.forecast[: 365 + number]
        found = plan_day(contract, paper_model(), day, 131.0 * number, past=past)
        offered, price = lots(contract.plant, day.conditions), found.target.reservation_price_per_kg
        cheaper = offered.delivery_cost_per_kg < price - 1e-9
        dearer = offered.delivery_cost_per_kg > price + 1e-9
        assert found.dispatch.hpa_kg[cheaper] == pytest.approx(offered.kg[cheaper], abs=1e-3)
        assert found.dispatch.hpa_kg[dearer] == pytest.approx(0, abs=1e-3)
        assert f"{price:,.2f} EUR" in found.explanation.summary
        partial_days += cheaper.any() and dearer.any()
    assert partial_days > 10


@pytest.mark.parametrize(
    ("field", "zone", "forecast", "delivered_kg", "changes"),
    [
        ("currency", ZONE, (30, 3, 0.9), 0, {"currency": "AUD"}),
        ("model_exchange_rate", ZONE, (30, 3, 0.9), 0, {"model_exchange_rate": 7.46}),
        ("timezone", "Asia/Tokyo", (30, 3, 0.9), 0, {}),
        ("hydrogen_price", ZONE, (30, None, 0.9), 0, {}),
        ("date", ZONE, (30, 3, 0.9), 0, {"ledger_start": "2022-07-01"}),
        ("delivered_kg", ZONE, (30, 3, 0.9), float("nan"), {}),
        ("delivered_kg", ZONE, (30, 3, 0.9), -1, {}),
    ],
)
def test_what_the_service_refuses_is_refused_in_python(
    field, zone, forecast, delivered_kg, changes
):
    day = MarketDay.from_forecast(dt.date(2022, 3, 1), zone, *forecast)
    with pytest.raises(InputError) as refusal:
        plan_day(Contract(**YEAR | changes), paper_model(), day, delivered_kg)
    assert refusal.value.field == field


def test_a_day_in_a_zone_with_the_same_midnights_is_the_same_day():
    day = MarketDay.from_forecast(dt.date(2022, 3, 1), "Europe/Berlin", 30, 3, 0.9)
    found = plan_day(Contract(**YEAR), paper_model(), day, 7000)
    assert found.target == plan("2022-03-01", 7000).target


def test_a_model_without_the_controller_says_so():
    without = paper_model().model_copy(update={"reservation": None})
    with pytest.raises(InputError, match="has no reservation controller"):
        plan("2022-01-01", 0, model=without, controller="reservation")


def test_a_stack_with_no_other_outlet_is_never_left_a_remainder_it_cannot_make():
    plant = {"min_load": 0.5, "market_limit_kg_per_day": 0}
    changes = {"controller": "steady", "guard": False, "plant": plant, "volume_kg": 1825}
    found = plan("2022-12-30", 1700, **changes)
    assert (found.target.raw_kg, found.target.limited_by) == (120, "minimum_load")
    assert found.target.hpa_kg == pytest.approx(125 - 0.5 / 0.0576)


def stand(as_of, delivered_kg, **changes):
    contract = Contract(**YEAR | changes)
    date = dt.date.fromisoformat(as_of)
    return standing(contract, paper_model(), contract.periods[0], date, delivered_kg)


def test_the_outlook_worsens_as_more_remains_and_turns_at_risk_when_time_is_up():
    standings = [stand("2022-10-01", kg) for kg in range(47_000, 0, -1000)]
    chances = [each.outlook.chance_of_fulfilment for each in standings]
    assert chances == sorted(chances, reverse=True)
    assert (chances[0], chances[-1]) == (1, 0)
    assert sum(0 < chance < 1 for chance in chances) > 5
    deadlines = [each.outlook.full_production_by for each in standings]
    assert [day is None for day in deadlines] == [each.state == "at_risk" for each in standings]
    days = [day for day in deadlines if day]
    assert days == sorted(days, reverse=True)
    assert days[-1] > dt.date(2022, 10, 1)


def test_a_daily_maximum_lowers_what_the_remaining_days_are_expected_to_make():
    free, capped = (stand("2022-10-01", 0, max_daily_kg=kg).outlook for kg in (None, 200))
    assert capped.trusted_production_kg < capped.expected_production_kg < 91 * 200
    assert free.expected_production_kg > 91 * 300


def test_the_penalty_is_charged_only_beyond_the_tolerance():
    terms = {"tolerance_fraction": 0.05, "shortfall_penalty_per_kg": 2, "price_per_kg": 5}
    within, beyond = (stand("2022-12-31", kg, **terms) for kg in (46_000, 45_000))
    assert (within.state, within.shortfall_penalty, within.hpa_income) == ("fulfilled", 0, 230_000)
    assert (beyond.state, beyond.shortfall_penalty) == ("missed", pytest.approx(1200))
