"""The terms that earlier periods keep through an amendment."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "contracts", sa.Column("earlier_terms", sa.Text, nullable=False, server_default="[]")
    )
