"""Contracts, the ledger, models, jobs and keys."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_INSTANT = sa.DateTime(timezone=True)


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in types.items()]


def _create(table: str, key: list[str], *parts: Any, **options: Any) -> None:
    """Create a table; a column named after another table's key refers to it."""
    targets = {
        "contract": "contracts.number",
        "model_version": "models.version",
        "backtest": "backtests.id",
    }
    references = [
        sa.ForeignKeyConstraint([part.name], [targets[part.name]], name=f"fk_{table}_{part.name}")
        for part in parts
        if part.name in targets
    ]
    primary_key = sa.PrimaryKeyConstraint(*key, name=f"pk_{table}")
    op.create_table(table, *parts, primary_key, *references, **options)


def upgrade() -> None:
    _create(
        "models",
        ["version"],
        *_required(version=sa.Text, document=sa.Text, created_at=_INSTANT, created_by=sa.Text),
    )
    _create(
        "contracts",
        ["number"],
        *_required(number=sa.Integer),
        *_optional(id=sa.Text),
        *_required(first_day=sa.Date, last_day=sa.Date, model_version=sa.Text),
        *_required(sequence=sa.BigInteger, terms_sequence=sa.BigInteger),
        *_required(updated_at=_INSTANT, updated_by=sa.Text, document=sa.Text, warnings=sa.Text),
        sa.UniqueConstraint("id", name="uq_contracts_id"),
    )
    _create_ledger()
    _create_jobs()
    _create_access()


def _create_ledger() -> None:
    day = {"contract": sa.Integer, "date": sa.Date}
    _create(
        "days",
        [*day],
        *_required(**day, sequence=sa.BigInteger, revision=sa.Integer),
        *_optional(planned_kg=sa.Double, metered_kg=sa.Double),
        sqlite_with_rowid=False,
    )
    _create(
        "plans",
        [*day, "revision"],
        *_required(**day, revision=sa.Integer, sequence=sa.BigInteger, hpa_kg=sa.Double),
        *_required(end_running_state=sa.Text, end_tank_kg=sa.Double, model_version=sa.Text),
        *_required(request_digest=sa.Text, created_at=_INSTANT, created_by=sa.Text),
        *_optional(voided_at=_INSTANT, voided_by=sa.Text),
        *_required(forecast=sa.LargeBinary, document=sa.LargeBinary),
    )
    _create(
        "readings",
        [*day, "sequence"],
        *_required(**day, sequence=sa.BigInteger, hpa_kg=sa.Double),
        *_required(created_at=_INSTANT, created_by=sa.Text),
        *_optional(voided_at=_INSTANT, voided_by=sa.Text),
    )
    _create("history_days", [*day], *_required(**day, forecast=sa.LargeBinary))


def _create_jobs() -> None:
    _create(
        "backtests",
        ["id"],
        *_required(id=sa.Text, state=sa.Text, progress=sa.Double),
        *_optional(contract_id=sa.Text),
        *_required(model_version=sa.Text, attempts=sa.Integer),
        *_optional(lease=sa.Text, leased_until=_INSTANT),
        *_required(created_at=_INSTANT, created_by=sa.Text),
        *_optional(started_at=_INSTANT, finished_at=_INSTANT, error=sa.Text),
        *_required(options=sa.Text, warnings=sa.Text),
        *_optional(result=sa.Text),
    )
    op.create_index("ix_backtests_state", "backtests", ["state"])
    _create(
        "backtest_histories", ["backtest"], *_required(backtest=sa.Text, content=sa.LargeBinary)
    )


def _create_access() -> None:
    _create(
        "api_keys",
        ["digest"],
        *_required(digest=sa.Text, name=sa.Text, role=sa.Text, created_at=_INSTANT),
        *_optional(contract_id=sa.Text, revoked_at=_INSTANT),
    )
    in_use = sa.text("revoked_at IS NULL")
    op.create_index(
        "ix_api_keys_name",
        "api_keys",
        ["name"],
        unique=True,
        sqlite_where=in_use,
        postgresql_where=in_use,
    )
    _create(
        "audit",
        ["number"],
        *_required(number=sa.Integer, created_at=_INSTANT, created_by=sa.Text),
        *_required(action=sa.Text, subject=sa.Text),
        *_optional(detail=sa.Text),
    )
