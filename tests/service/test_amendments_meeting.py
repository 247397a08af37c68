"""Amendments where they meet outages, calendar months, other editors and the pages."""

import pytest

from tests.dashboard.pages import CONTRACT_PAGE, forms_of, text_of
from tests.service.calls import CONTRACT, dates, ok, post_day, refused, status
from tests.service.grid_plants import column
from tests.service.records import URL, meter, meters, report, save, terms, warned

MONTHLY = CONTRACT | {"start": "2026-11-01", "period": "month", "volume_kg": 4000}
DEARER = MONTHLY | {"price_per_kg": 6}
OUTAGE = {"outages": [{"start": "2026-12-28", "end": "2026-12-30"}]}


def made_kg(client):
    return column(ok(post_day(client, "2026-12-29", dry_run=True)), "hydrogen_kg").sum()


@pytest.fixture
def december(lite, clock):
    clock.set("2026-12-20T10:00Z")
    ok(save(lite, MONTHLY | {"price_per_kg": 5}))
    ok(meter(lite, "2026-12-01", hpa_kg=100))
    return lite


@pytest.mark.parametrize("since", ["together", None, "2026-12-28", "2027-01-01"])
def test_an_outage_belongs_to_no_periods_terms(december, since):
    if since != "together":
        ok(save(december, DEARER, "2027-01-01"))
    since = "2027-01-01" if since == "together" else since

    saved = ok(save(december, DEARER | OUTAGE, since))

    assert (made_kg(december), status(december)["hpa_income"]) == (0, 500)
    assert ok(save(december, DEARER | OUTAGE, since)) == saved
    assert saved["earlier_terms"][0]["contract"]["outages"] == saved["outages"]
    ok(save(december, DEARER, since))
    assert (made_kg(december) > 0, status(december)["hpa_income"]) == (True, 500)


def test_later_terms_that_leave_out_an_outage_before_them_say_so(december):
    ok(save(december, MONTHLY | OUTAGE))

    assert warned(ok(save(december, DEARER, "2027-01-01")), "removed the outage from 2026-12-28")


def test_a_calendar_month_keeps_the_certification_that_it_had(empty, clock):
    clock.set("2026-12-01T08:00Z")
    clean = terms(certification={"grid_g_co2e_per_mj": 27.1})
    ok(save(empty, clean))
    for date in dates("2026-11-01", "2026-11-30"):
        ok(meter(empty, date, **meters(generated=3, drawn=5)))
    november, dirty = report(empty), terms(certification={"grid_g_co2e_per_mj": 99.3})
    assert november["state"] == "passed"

    saved = ok(save(empty, dirty, "2026-12-01"))
    assert (report(empty), warned(saved, "amendment")) == (november, [])
    assert [each["until"] for each in saved["earlier_certification"]] == ["2026-11-30"]
    assert ok(save(empty, saved)) == ok(save(empty, dirty, "2026-12-01")) == saved
    ok(meter(empty, "2026-12-01", **meters(generated=3, drawn=5)))
    assert report(empty, "2026-12")["passes"] is False

    for since in (None, "2026-01-01"):
        ok(save(empty, dirty | {"price_per_kg": 5 + bool(since)}, since))
        assert report(empty) == november
    ok(save(empty, dirty | {"certification": None}, "2026-12-01"))
    assert report(empty) == november

    corrected = ok(save(empty, dirty, "2026-11-15"))
    assert report(empty)["state"] == "failed"
    assert warned(corrected, "2026-11 (passed with")
    assert warned(corrected, "reaches back to 2026-11-01")


def test_a_day_is_planned_under_the_certification_of_its_month(lite):
    ok(save(lite, terms()))
    ok(save(lite, terms("hour"), "2026-12-01"))
    calm_night = {"wind_capacity_factor": [0] * 6 + [1] * 18, "dry_run": True}
    night = {"electricity_price": [25] * 6 + [300] * 18, **calm_night}

    plans = [ok(post_day(lite, date, **night)) for date in ("2026-11-30", "2026-12-01")]

    assert [column(plan, "import_mwh").sum() > 0 for plan in plans] == [True, False]


def test_a_change_says_how_far_before_its_date_it_reaches(lite, clock):
    clock.set("2027-03-20T10:00Z")
    ok(save(lite, CONTRACT | {"price_per_kg": 5}))
    ok(meter(lite, "2027-01-05", hpa_kg=100))

    (warning,) = warned(ok(save(lite, CONTRACT | {"price_per_kg": 6}, "2027-04-01")), "reaches")

    assert "back to 2027-01-01, 90 day(s) before 2027-04-01" in warning
    assert "from 500.00 to 600.00 EUR" in warning
    assert warned(ok(save(lite, CONTRACT | {"price_per_kg": 7})), "reaches back")
    assert not warned(ok(save(lite, CONTRACT | {"price_per_kg": 8}, "2027-01-01")), "reaches")


def test_the_second_of_two_editors_is_refused(empty):
    created = save(empty, MONTHLY)
    read = {"If-Match": empty.get(URL).headers["ETag"]}
    assert read["If-Match"] == created.headers["ETag"]
    ok(post_day(empty, "2026-12-01"))

    first = save(empty, MONTHLY | OUTAGE, headers=read)
    refused(save(empty, DEARER, headers=read), 412)
    refused(empty.delete(URL, headers=read), 412)

    assert ok(empty.get(URL)) == ok(first)
    ok(save(empty, DEARER, headers={"If-Match": f'"other", W/{first.headers["ETag"]}'}))
    ok(save(empty, MONTHLY, headers={"If-Match": "*"}))
    refused(empty.put("/contracts/new", json=MONTHLY, headers={"If-Match": "*"}), 412)


def test_so_is_the_second_on_the_pages(december):
    edit = f"{CONTRACT_PAGE}/edit"
    form = forms_of(december.get(edit))[edit]

    text_of(december.post(edit, data=form | {"name": "First"}))
    page = text_of(december.post(edit, data=form | {"name": "Second"}), 412)

    assert "open this page anew" in page
    assert ok(december.get(URL))["name"] == "First"


def test_the_days_before_a_new_start_are_still_the_contracts(december):
    quarters = {"start": "2027-01-01", "period": "quarter", "volume_kg": 12_000}
    ok(save(december, MONTHLY | quarters, "2027-01-01"))

    for page in ("/", CONTRACT_PAGE):
        text = text_of(december.get(page))
        assert "Not planned" in text
        assert "Nothing to plan" not in text
        assert "Outside the contract" not in text


def test_another_change_does_not_bring_a_pending_certification_forward(lite, clock):
    clock.set("2026-11-20T10:00Z")
    ok(save(lite, terms()))
    ok(save(lite, terms("hour"), "2026-12-01"))

    ok(save(lite, terms("hour", price_per_kg=6)))

    assert [report(lite, month)["matching"] for month in ("2026-11", "2026-12")] == [
        "month",
        "hour",
    ]
