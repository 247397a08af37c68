import os

import pytest

from service.backtests import leases
from tests.service.calls import Clock, in_process, migrated_in_advance, ok, put_contract
from tests.service.postgres import throwaway_cluster


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("H2SCHED_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def cluster():
    with throwaway_cluster(fsync=False) as running:
        yield running


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'ledger.db'}"


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, sqlite_url):
    if request.param == "sqlite":
        return sqlite_url
    return request.getfixturevalue("cluster").new_schema()


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def no_runner(monkeypatch):
    """Jobs stay queued, unless a test claims them itself with the function this gives."""
    claim = leases.claim
    monkeypatch.setattr(leases, "claim", lambda runtime: None)
    return claim


@pytest.fixture
def empty(database_url, clock):
    """A client of a service with no contract, on each database."""
    with in_process(migrated_in_advance(database_url), clock) as running:
        yield running


@pytest.fixture
def client(empty):
    """The same with the contract `plant-a`."""
    ok(put_contract(empty))
    return empty


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    """One service with `plant-a` for all of a module's requests that must book nothing."""
    with in_process(f"sqlite:///{tmp_path_factory.mktemp('service') / 'ledger.db'}") as running:
        ok(put_contract(running))
        yield running
        assert ok(running.get("/deliveries", params={"contract_id": "plant-a"})) == []
        assert len(ok(running.get("/contracts"))) == 1


@pytest.fixture
def lite(sqlite_url, clock):
    """As `empty`, on SQLite alone, for rules that no query has a part in."""
    with in_process(migrated_in_advance(sqlite_url), clock) as running:
        yield running
