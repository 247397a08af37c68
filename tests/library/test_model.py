import json
from pathlib import Path

import pytest

from h2sched import BacktestOptions, InputError, Model, backtest, bundled_model, paper_model
from h2sched.model import FORMAT_VERSION
from tests.made_up_years import ZONE, made_up_history

SAMPLES = sorted((Path(__file__).parent / "artifacts").glob("*.json"))


def test_there_is_a_sample_of_every_format():
    formats = {json.loads(path.read_bytes())["format_version"] for path in SAMPLES}
    assert formats == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_stored_artifact_opens_whole_and_fulfils_a_year(path):
    model = Model.load(path)
    assert json.loads(model.to_json()) == json.loads(path.read_bytes())
    found = backtest(made_up_history(), BacktestOptions(timezone=ZONE, start="2022-01-01"), model)
    assert [row.controller for row in found.results] == ["benchmark", *model.controllers]
    assert not any(row.shortfall_kg for row in found.results)


def test_reformatting_keeps_the_version():
    document = json.loads(bundled_model().to_json())
    document["provenance"]["volume_kg"] = 48000
    rewritten = json.dumps(document, indent=2, sort_keys=True).encode("utf-16")
    assert Model.from_json(rewritten).version == bundled_model().version


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text[:-40], "truncated"),
        (lambda text: text.replace('"currency":"EUR"', '"currency":"DKK"'), "altered"),
        (lambda text: text.replace('"format_version":', '"format_version":9'), "upgrade"),
        (lambda text: "[]", "no format_version"),
    ],
)
def test_a_damaged_artifact_is_refused_with_the_reason(damage, reason):
    with pytest.raises(InputError, match=reason):
        Model.from_json(damage(bundled_model().to_json()))


def test_a_true_digest_does_not_excuse_nonsense():
    fuzzy = bundled_model().fuzzy.model_copy(update={"flow": (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)})
    with pytest.raises(InputError, match=r"fuzzy\.flow: the seven points"):
        Model.from_json(bundled_model().model_copy(update={"fuzzy": fuzzy}).sealed().to_json())


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.json"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        bundled_model().save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_papers_model_is_the_released_one_and_credits_its_data():
    provenance = paper_model().provenance
    assert (paper_model().version, paper_model().format_version) == ("d6d73d7f4b92b615", 1)
    assert "Renewables.ninja" in provenance.data_credit
    assert "Energinet" in provenance.data_credit
    assert (provenance.years, provenance.fuzzy) == (tuple(range(2017, 2023)), "trained")
