import json

import pytest

from h2sched.model import bundled_model, paper_model
from tests.service.calls import in_process, ok, post_day, put_contract, refused


def variant(**changes):
    return bundled_model().model_copy(update=changes).sealed()


def eager_model():
    fuzzy = bundled_model().fuzzy.model_copy(update={"rules": ("high",) * 27})
    return variant(fuzzy=fuzzy, reservation=None)


def test_a_published_model_is_kept_as_it_came_and_seen_by_every_replica(empty, database_url):
    model = eager_model()
    text = json.dumps(json.loads(model.to_json()), indent=1)

    first, again = (empty.post("/models", content=body) for body in (text, model.to_json()))

    assert (first.status_code, again.status_code) == (201, 200)
    assert first.json() == again.json()
    with in_process(database_url) as replica:
        assert replica.get(first.headers["location"]).text == text
        listed = ok(replica.get("/models"))
    assert [(m["version"], m["bundled"], m["created_by"]) for m in listed] == [
        (model.version, False, "(local)"),
        (bundled_model().version, True, None),
        (paper_model().version, False, None),
    ]


def test_an_empty_database_knows_the_papers_model(empty):
    version = paper_model().version
    assert empty.get(f"/models/{version}").text == paper_model().to_json()

    assert ok(put_contract(empty, model_version=version))["model_version"] == version

    assert ok(post_day(empty))["model_version"] == version
    listed = [(m["version"], m["bundled"], m["paper"]) for m in ok(empty.get("/models"))]
    assert listed == [(version, False, True), (bundled_model().version, True, False)]


def test_a_contract_is_pointed_at_a_model_and_back(client):
    model = eager_model()
    ok(client.post("/models", content=model.to_json()))
    before = ok(post_day(client))

    ok(put_contract(client, model_version=model.version))
    assert ok(put_contract(client, model_version=None))["model_version"] == model.version
    after = ok(post_day(client, replan=True))
    ok(put_contract(client, model_version=before["model_version"]))

    assert after["model_version"] == model.version
    assert after["target"]["raw_kg"] > before["target"]["raw_kg"]
    assert ok(post_day(client, replan=True))["target"] == before["target"]
    lacking = put_contract(client, model_version=model.version, controller="reservation")
    assert "no reservation controller" in refused(lacking, 422, "controller")


def test_an_upgrade_changes_no_contracts_model(client, database_url, monkeypatch):
    before = ok(post_day(client))
    newer = eager_model()
    monkeypatch.setattr("service.models.registry.bundled_model", lambda: newer)

    with in_process(database_url) as upgraded:
        assert ok(post_day(upgraded, replan=True))["target"] == before["target"]
        assert ok(put_contract(upgraded, name="A"))["model_version"] == before["model_version"]
        assert ok(put_contract(upgraded, "new"))["model_version"] == newer.version


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text.replace('"EUR"', '"GBP"').encode(), "altered"),
        (lambda text: text[:-100].encode(), "truncated"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 99}), "upgrade"),
        (lambda text: text.encode("utf-16"), "UTF-8"),
    ],
)
def test_a_spoilt_artifact_is_refused_with_the_reason(untouched, spoil, cause):
    answer = untouched.post("/models", content=spoil(eager_model().to_json()))

    assert cause in refused(answer, 422, "model")
    refused(untouched.get(f"/models/{eager_model().version}"), 404)
