"""Amendments, a history's last change, any end state, a day's duty, and what certification counts.

Each column is nullable or has a constant default, so neither database rewrites a row to add it.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table, name, kind, default in (
        ("contracts", "earlier_terms", sa.Text(), "[]"),
        ("contracts", "history_sequence", sa.BigInteger(), "0"),
        ("plans", "end_other_state", sa.Text(), "{}"),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    for name in ("nominated_kg", "missed_flow_kg"):
        op.add_column("days", sa.Column(name, sa.Double()))
    op.add_column("plans", sa.Column("usage", sa.LargeBinary()))
    op.add_column("readings", sa.Column("series", sa.Text()))
    # A replica that still runs the release before would misread a forecast of format 2. Under
    # another name it finds none, and fails instead of booking a wrong plan.
    for table in ("plans", "history_days"):
        op.alter_column(table, "forecast", new_column_name="series")
