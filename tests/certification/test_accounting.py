import datetime as dt

import numpy as np
import pytest

from h2sched import Contract, MarketDay
from h2sched.certification.accounting import Usage, account
from h2sched.certification.battery import Battery
from h2sched.certification.hours import hours_of
from h2sched.certification.rules import Certification
from h2sched.market.conditions import Conditions

ZONE = "Europe/Copenhagen"


def accounted(
    generated,
    drawn,
    hydrogen=None,
    auxiliary=0,
    price=50,
    first=dt.date(2027, 3, 1),
    allowance=None,
    **rules,
):
    """Each series has a row for each day, or is one day. 20 kg come of a megawatt hour."""
    generated, drawn = np.atleast_2d(generated).astype(float), np.atleast_2d(drawn).astype(float)
    prices = np.broadcast_to(price, drawn.shape)
    days = Conditions.stack(
        [
            MarketDay.from_forecast(
                first + dt.timedelta(n), ZONE, row, allowance_price=allowance
            ).conditions
            for n, row in enumerate(prices)
        ]
    )
    rules = Certification(**{"grid_g_co2e_per_mj": 99.3} | rules)
    auxiliary = auxiliary + 0 * drawn
    usage = Usage(
        generated,
        drawn,
        auxiliary,
        20 * (drawn - auxiliary) if hydrogen is None else hydrogen + 0 * drawn,
    )
    return account(rules, hours_of(rules, first, days), usage)


def hours(*first, count=24):
    return [*first, *[0] * (count - len(first))]


@pytest.mark.parametrize(
    ("renewable", "to_stack", "to_auxiliaries", "grid", "g_per_mj", "percent"),
    [(40, 60, 5, 50, 54.2, 0), (60, 12, 3.6, 50, 18.1, 83), (500, 50, 0.5, 100 / 3.6, 4.3, 91)],
)
def test_the_published_cases_come_out(renewable, to_stack, to_auxiliaries, grid, g_per_mj, percent):
    stack = renewable + to_stack
    kg = 0.6 * stack * 3600 / 120
    found = accounted(
        hours(renewable),
        hours(stack, to_auxiliaries),
        hours(kg),
        hours(0, to_auxiliaries),
        grid_g_co2e_per_mj=grid,
    )
    assert found.kg_co2e.sum() / kg * 1000 / 120 == pytest.approx(g_per_mj, abs=0.05)
    assert round(100 * found.certified_kg.sum() / kg) == percent


@pytest.mark.parametrize("matching", ["month", "hour"])
def test_cheap_hours_with_no_generation_in_the_month_certify_nothing(matching):
    found = accounted(hours(), [1] * 24, price=-5, matching=matching, grid_g_co2e_per_mj=4.1)
    assert (found.certified_kg.sum(), found.unmatched_mwh.sum(), found.failed_kg.sum()) == (
        0,
        24,
        0,
    )


@pytest.mark.parametrize(
    ("price", "allowance", "certified_kg"),
    [(20, None, 20), (20.01, None, 0), (28.7, 80, 20), (28.8, 80, 0)],
)
def test_a_low_price_waives_the_timing(price, allowance, certified_kg):
    found = accounted(hours(1), hours(0, 1), price=price, allowance=allowance, matching="hour")
    assert found.certified_kg.sum() == certified_kg


def test_an_hours_quarters_are_matched_and_priced_together():
    found = accounted(
        hours(1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9, count=96),
        hours(0, 0, 0, 1, 1, 0, 0, 0, 1, count=96),
        price=hours(50, 50, 50, 50, 50, 10, 10, 10, 10, 50, 50, 50, count=96),
        matching="hour",
    )
    assert found.certified_kg[:3].tolist() == [20, 20, 0]


def test_one_month_over_the_limit_loses_all_of_its_hydrogen_and_no_other():
    found = accounted([[0.8] * 24, [0.85] * 24], [[1] * 24] * 2, first=dt.date(2027, 1, 31))
    assert found.certified_kg.reshape(2, 24).sum(-1) == pytest.approx([0, 0.85 * 480])
    assert found.failed_kg.sum() == 480


def test_the_rule_changes_within_a_month():
    found = accounted([hours(5), hours(5)], [hours(0, 1), hours(0, 1)], hourly_from="2027-03-02")
    assert found.certified_kg.reshape(2, 24).sum(-1).tolist() == [20, 0]


def test_scarce_generation_first_gets_cheap_hours_over_the_limit():
    found = accounted(hours(1.7), hours(0, 1, 1), price=0, matching="hour")
    assert found.failed_kg.sum() == 0
    assert found.certified_kg.sum() == pytest.approx(34)


def test_in_a_renewable_zone_all_power_counts_and_other_emissions_remain():
    found = accounted(hours(), [1] * 24, grid_is_renewable=True, other_kg_co2e_per_kg=0.5)
    assert (found.certified_kg.sum(), found.kg_co2e.sum()) == (480, 240)


def test_other_emissions_use_up_the_limit():
    passes, fails = (accounted([0.85] * 24, [1] * 24, other_kg_co2e_per_kg=kg) for kg in (0.6, 0.8))
    assert (passes.failed_kg.sum(), fails.failed_kg.sum()) == (0, 480)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"certification": {}}, "grid_g_co2e_per_mj"),
        (
            {"certification": {"grid_g_co2e_per_mj": 27.1}, "currency": "DKK"},
            "20 EUR, but prices are in DKK",
        ),
        (
            {"certification": {"grid_g_co2e_per_mj": 1, "other_kg_co2e_per_kg": 4}},
            "could ever pass",
        ),
    ],
)
def test_rules_that_cannot_hold_are_refused(changes, fault):
    with pytest.raises(ValueError, match=fault):
        Contract(start="2027-01-01", end="2027-12-31", timezone=ZONE, volume_kg=1000, **changes)


def test_a_charge_that_a_measurement_denies_leaves_nothing_to_certify():
    """4 MWh go in, of which 3 are gone within the hour. The next hour is said to start with 5."""
    battery = Battery(10, levels_mwh=np.array([-3.0, 5.0]))
    course = battery.follow(np.array([4.0, 0.0]), np.zeros(2), np.array([0.0, 5.0]))

    assert course.unmatched_mwh.tolist() == pytest.approx([0, 4])
