"""A sheet that was pasted into a form or chosen as a file. Either is read as a file."""

import base64

from h2sched.base.errors import InputError
from h2sched.readers import TooLargeError
from service.dashboard.forms import Form
from service.dashboard.submissions import Submission
from service.history.uploads import file_label

PASTED = "pasted columns"


def posted_sheet(
    form: Form, posted: Submission, field: str, limit: int
) -> tuple[str, bytes] | None:
    """Its name and content. A file stays in the form, since a browser forgets it."""
    if pasted := form.values.get("pasted", "").strip() and form.values["pasted"]:
        if posted.file_name:
            raise InputError("there are both pasted columns and a file; give only one", "pasted")
        for name in ("kept_name", "kept"):
            form.values.pop(name, None)
        return PASTED, pasted.encode()
    if not (found := chosen_or_kept(form, "kept", posted.file_name, posted.content, field)):
        return None
    if len(found[1]) > limit:
        raise TooLargeError(f"is larger than the limit of {limit:,} bytes", field)
    keep(form, "kept", *found)
    return found


def chosen_or_kept(
    form: Form, key: str, name: str | None, content: bytes, field: str
) -> tuple[str, bytes] | None:
    """The file that was just chosen, or else the one that `keep` has put under `key`."""
    if not name:
        name, content = form.values.get(f"{key}_name"), _decoded(form.values.get(key, ""), field)
    return (file_label(name, field), content) if name else None


def keep(form: Form, key: str, name: str, content: bytes) -> None:
    form.values |= {f"{key}_name": name, key: base64.urlsafe_b64encode(content).decode()}


def _decoded(text: str, field: str) -> bytes:
    try:
        return base64.urlsafe_b64decode(text)
    except ValueError:
        raise InputError("the file was damaged on its way; choose it again", field) from None
