"""A plant as it gets built, with no hydrogen market, and a contract with daily limits."""

from tests.made_up_years import ZONE

PLANT = {"wind_mw": 60, "electrolyser_mw": 20, "storage_kg": 6000, "market_limit_kg_per_day": 0}
TERMS = {
    "timezone": ZONE,
    "plant": PLANT,
    "period": "month",
    "volume_kg": 120_000,
    "min_daily_kg": 1500,
    "max_daily_kg": 6000,
}
CONTROLLERS = ["steady", "bflc", "reservation"]
