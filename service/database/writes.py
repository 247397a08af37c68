"""Writes to several tables in one round trip."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from sqlalchemy import Connection, Insert, Table, Update, bindparam


class Write(NamedTuple):
    """A new row or, with `key`, a change to the row that has those values."""

    table: Table
    values: Mapping[str, object]
    key: Mapping[str, object] = {}


_Form = tuple[Table, tuple[str, ...], tuple[str, ...]]
"""A write with only the names of its values and its key."""


def write_together(connection: Connection, *writes: Write) -> None:
    """Each is to another table, and none may depend on the outcome of another."""
    forms = tuple((table, tuple(values), tuple(key)) for table, values, key in writes)
    parameters = {
        f"{table.name}_{column}": value
        for table, values, key in writes
        for column, value in {**values, **key}.items()
    }
    for statement in _statements(forms, merged=connection.dialect.name == "postgresql"):
        connection.execute(statement, parameters)


@cache
def _statements(forms: tuple[_Form, ...], *, merged: bool) -> list[Insert | Update]:
    """SQLite has no writing `WITH` clause, and no round trips to save."""
    *others, last = each = [_statement(*form) for form in forms]
    return [last.add_cte(*(other.cte() for other in others))] if merged else each


def _statement(table: Table, columns: tuple[str, ...], key: tuple[str, ...]) -> Insert | Update:
    bound = {
        name: bindparam(f"{table.name}_{name}", type_=table.c[name].type) for name in columns + key
    }
    statement = table.update().filter_by(**{n: bound[n] for n in key}) if key else table.insert()
    return statement.values({name: bound[name] for name in columns})
