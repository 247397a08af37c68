import pytest

from service.backtests import leases
from tests.service.calls import Clock, in_process, migrated_in_advance, ok, put_contract


@pytest.fixture
def clock():
    clock = Clock()
    clock.set("2027-01-10T10:00Z")
    return clock


@pytest.fixture
def ledger_url(tmp_path):
    return f"sqlite:///{tmp_path / 'ledger.db'}"


@pytest.fixture
def empty(ledger_url, clock):
    with in_process(migrated_in_advance(ledger_url), clock) as client:
        yield client


@pytest.fixture
def client(empty):
    ok(put_contract(empty))
    return empty


@pytest.fixture
def queued_for_good(monkeypatch):
    monkeypatch.setattr(leases, "claim", lambda runtime: None)
