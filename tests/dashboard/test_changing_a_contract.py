"""The editor changes one thing from one date, and says so before it saves."""

import pytest

from tests.dashboard.pages import CONTRACT_PAGE, TYPED_CONTRACT, as_csv, forms_of, text_of, upload
from tests.service.calls import CONTRACT, MONTH, ok, status
from tests.service.records import URL, save

EDIT = f"{CONTRACT_PAGE}/edit"
TERMS = CONTRACT | {"period": "month", "volume_kg": 4000, "price_per_kg": 6}


@pytest.fixture
def client(empty):
    """With a rise pending from March."""
    ok(save(empty, TERMS))
    ok(save(empty, TERMS | {"price_per_kg": 7}, "2027-03-01"))
    return empty


def review(client, **typed):
    return client.post(EDIT, data=forms_of(client.get(EDIT))[EDIT] | typed | {"go": "review"})


def confirm(client, reviewed):
    return text_of(client.post(EDIT, data=forms_of(reviewed)[EDIT]))


def terms_by_month(client, name):
    """Of January to April."""
    contract = ok(client.get(URL))
    spans = [
        *((each["until"], each["contract"]) for each in contract["earlier_terms"]),
        ("3", contract),
    ]
    firsts = [f"2027-{month:02}-01" for month in range(1, 5)]
    return [next(terms[name] for until, terms in spans if day <= until) for day in firsts]


def test_the_editor_holds_todays_terms_and_names_those_that_are_pending(client):
    page = client.get(EDIT)

    assert forms_of(page)[EDIT]["price_per_kg"] == "6"
    assert "1 Mar 2027" in text_of(page)
    assert forms_of(client.get(EDIT, params={"on": "2027-03-01"}))[EDIT]["price_per_kg"] == "7"


def test_an_outage_reprices_nothing(client):
    reviewed = review(client, outages="2027-01-20 to 2027-01-21")
    assert "No period's terms change" in text_of(reviewed)
    assert "another date" not in text_of(reviewed)
    confirm(client, reviewed)

    assert terms_by_month(client, "price_per_kg") == [6, 6, 7, 7]
    assert [each["start"] for each in ok(client.get(URL))["outages"]] == ["2027-01-20"]


def test_one_change_holds_from_its_date_beside_the_pending_one(client):
    before = ok(client.get(URL))
    reviewed = review(client, volume_kg="4500", effective_from="2027-02-10")
    assert "1 Feb 2027 to 31 Dec 2027" in text_of(reviewed)
    assert ok(client.get(URL)) == before
    confirm(client, reviewed)

    assert terms_by_month(client, "volume_kg") == [4000, 4500, 4500, 4500]
    assert terms_by_month(client, "price_per_kg") == [6, 6, 7, 7]
    assert status(client)["volume_kg"] == 4000


def test_a_new_price_ends_where_the_pending_one_begins(client):
    reviewed = review(client, price_per_kg="6,5")
    assert "1 Jan 2027 to 28 Feb 2027 reaches into the past" in text_of(reviewed)
    confirm(client, reviewed)

    assert terms_by_month(client, "price_per_kg") == [6.5, 6.5, 7, 7]


@pytest.mark.parametrize(
    ("date", "prices"), [("2027-02-01", [6, 7, 7, 7]), ("2027-04-01", [6, 6, 6, 7])]
)
def test_a_pending_amendment_moves_with_its_date(client, date, prices):
    form = forms_of(client.get(EDIT, params={"on": "2027-03-01"}))[EDIT]
    confirm(client, client.post(EDIT, data=form | {"effective_from": date, "go": "review"}))

    assert terms_by_month(client, "price_per_kg") == prices


def test_a_double_click_creates_one_contract_and_no_error(empty):
    form = forms_of(empty.get("/ui/new-contract"))["/ui/new-contract"] | TYPED_CONTRACT
    form["contract_id"] = "plant-a"
    for _ in range(2):
        assert empty.post("/ui/new-contract", data=form).url.path == CONTRACT_PAGE

    other = empty.post("/ui/new-contract", data=form | {"volume_kg": "100"})
    assert "taken by another contract" in text_of(other, 409)
    assert ok(empty.get(URL))["volume_kg"] == CONTRACT["volume_kg"]


def test_a_double_click_runs_one_backtest(empty, queued_for_good):
    form = forms_of(empty.get("/ui/backtests"))["/ui/backtests"] | {
        "timezone": CONTRACT["timezone"],
        "period": "month",
        "volume_kg": "3500",
    }
    files = upload("history", as_csv(*MONTH))
    first, second = (empty.post("/ui/backtests", data=form, files=files) for _ in range(2))

    assert text_of(first)
    assert first.url == second.url
    assert len(ok(empty.get("/backtest"))) == 1
