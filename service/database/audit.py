"""The record of who changed contracts, histories, keys and jobs."""

import datetime as dt

from sqlalchemy import Connection

from service.database.tables import audit


def record(
    connection: Connection,
    at: dt.datetime,
    by: str,
    action: str,
    subject: str,
    detail: str | None = None,
) -> None:
    connection.execute(
        audit.insert().values(
            created_at=at, created_by=by, action=action, subject=subject, detail=detail
        )
    )
