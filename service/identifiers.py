"""The form of the names that users choose. It is safe in a URL, a header and a spreadsheet."""

import re

from h2sched.base.errors import InputError

IDENTIFIER = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


def check_identifier(text: str, field: str) -> str:
    if not re.fullmatch(IDENTIFIER, text):
        raise InputError(
            "must be 1 to 64 letters, digits, dots, hyphens or underscores, and begin with a "
            "letter or digit",
            field,
        )
    return text
