import pytest

from h2sched import InputError, bundled_model
from tests.service.processes import ForkedServer
from trainer.commands.publishing import models_url, publish

KEY = "a-key-that-is-long-enough"


def test_a_refused_or_unreachable_publication_says_why(tmp_path):
    model = bundled_model().model_copy(update={"currency": "DKK"}).sealed()
    with ForkedServer(f"sqlite:///{tmp_path}/ledger.db", bootstrap_key=KEY) as server:
        url = models_url(f"{server.url}/models/")
        with pytest.raises(InputError, match=r"401.*H2SCHED_API_KEY"):
            publish(model, url, None)
        with pytest.raises(InputError, match=r"422.*altered"):
            publish(model.model_copy(update={"currency": "SEK"}), url, KEY)
        publish(model, url, KEY)
        stored = server.client.get(
            f"{url}/{model.version}", headers={"Authorization": f"Bearer {KEY}"}
        )
        assert stored.json()["currency"] == "DKK"
    with pytest.raises(InputError, match="could not reach"):
        publish(model, url, KEY)
