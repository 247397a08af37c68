"""Read a plant or a contract's terms from a JSON or TOML file."""

import json
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from h2sched.contract import Contract, Terms
from h2sched.errors import InputError, field_errors
from h2sched.plant import Plant
from h2sched.readers.formats.encoding import to_utf8


def read_plant(path: Path, notify: Callable[[str], None]) -> Plant:
    document = _document(path, notify)
    try:
        return Plant.model_validate(document["plant"] if set(document) == {"plant"} else document)
    except ValidationError as error:
        raise InputError("; ".join(map(str, field_errors(error))), str(path)) from None


def read_terms(path: Path, notify: Callable[[str], None]) -> dict[str, Any]:
    """The fields of a contract that hold for any years: not its dates, ledger or controller."""
    document = _document(path, notify)
    if unknown := sorted(set(document) - set(Contract.model_fields)):
        raise InputError(f"{', '.join(unknown)}: no such field in a contract", str(path))
    return {name: document[name] for name in (*Terms.model_fields, "currency") if name in document}


def _document(path: Path, notify: Callable[[str], None]) -> dict[str, Any]:
    text = to_utf8(path.read_bytes(), str(path), None, notify).decode()
    kind = "JSON" if text.lstrip().startswith("{") or path.suffix.lower() == ".json" else "TOML"
    try:
        document = (
            json.loads(text, object_pairs_hook=_once) if kind == "JSON" else tomllib.loads(text)
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid {kind}: {error}", str(path)) from None
    if not isinstance(document, dict):
        raise InputError('must hold named fields, such as {"wind_mw": 2}', str(path))
    return document


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{repeated[0]} is given twice")
    return dict(pairs)
