"""A certified grid plant of a size that gets built, and the calls that read its record."""

from tests.service.calls import ZONE, ok, status

PLANT = {
    "wind_mw": 40,
    "electrolyser_mw": 20,
    "import_limit_mw": 25,
    "storage_kg": 2400,
    "market_limit_kg_per_day": 0,
}
BATTERY = {"battery_mwh": 12, "battery_mw": 6}
KG_PER_MWH = 1000 / 57.6
URL = "/contracts/plant-a"
YEAR = {"start": "2026-01-01", "end": "2026-12-31", "timezone": ZONE}


def terms(matching="month", plant=None, **others):
    """Its ledger begins in November 2026."""
    rules = {"grid_g_co2e_per_mj": 99.3, "matching": matching}
    known = {"ledger_start": "2026-11-01", "volume_kg": 100_000, "certification": rules}
    return YEAR | known | {"plant": PLANT | (plant or {})} | others


def save(client, contract, since=None, **request):
    query = {"effective_from": since} if since else {}
    return client.put(URL, json=contract, params=query, **request)


def hours(**by_hour):
    """Such as `hours(h3=1.5)`."""
    return [by_hour.get(f"h{hour}", 0) for hour in range(24)]


def meters(generated=10, drawn=10):
    """A day that makes hydrogen of all that it draws."""
    generated, drawn = ([x] * 24 if isinstance(x, int | float) else x for x in (generated, drawn))
    made = [mwh * KG_PER_MWH for mwh in drawn]
    return {
        "generated_mwh": generated,
        "drawn_mwh": drawn,
        "hydrogen_kg": made,
        "hpa_kg": sum(made),
    }


def meter(client, date, **reading):
    return client.put(f"/deliveries/{date}", json=reading)


def report(client, month="2026-11"):
    return ok(client.get("/certification", params={"month": month}))


def attention(client, code, **query):
    return [each for each in status(client, **query)["attention"] if each["code"] == code]


def warned(answer, words):
    return [warning for warning in answer["warnings"] if words in warning]
