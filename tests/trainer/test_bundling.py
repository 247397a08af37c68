import numpy as np
import pytest

from h2sched import bundled_model
from trainer.bundling import prices
from trainer.bundling.model import data_digest, fit_general_climate
from trainer.bundling.sites import draw_sites


@pytest.fixture(scope="module")
def sites():
    return draw_sites(bundled_model().provenance.seed)


def test_the_bundled_model_was_fitted_on_what_the_generator_draws(sites):
    model = bundled_model()
    assert model.provenance.data_digest == data_digest([site.history() for site in sites])
    assert model.climate == fit_general_climate(sites)
    assert (model.format_version, model.provenance.volume_kg) == (2, 48_000)


def test_the_bundled_guard_counts_on_no_sun_though_the_types_of_day_have_some():
    model = bundled_model()
    assert not np.any(model.climate.solar)
    assert all(np.any(season.solar) for season in model.day_types.seasons)


@pytest.mark.parametrize("recipe", [prices.flat, prices.following, prices.drifting])
def test_no_hydrogen_price_knows_a_later_power_price(sites, recipe):
    power = sites[0].prices["electricity_price"].to_numpy()
    crisis = np.where(np.arange(len(power)) < 10_000, power, 5 * power)

    calm, dear = (recipe(each, np.random.default_rng(0)) for each in (power, crisis))

    assert (calm[:10_000] == dear[:10_000]).all()
