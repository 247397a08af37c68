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
    file_name, content = posted.file_name, posted.content
    if not file_name:
        file_name, content = (
            form.values.get("kept_name"),
            _decoded(form.values.get("kept", ""), field),
        )
    if not file_name:
        return None
    if len(content) > limit:
        raise TooLargeError(f"is larger than the limit of {limit:,} bytes", field)
    name = file_label(file_name, field)
    form.values |= {"kept_name": name, "kept": base64.urlsafe_b64encode(content).decode()}
    return name, content


def _decoded(text: str, field: str) -> bytes:
    try:
        return base64.urlsafe_b64decode(text)
    except ValueError:
        raise InputError("the file was damaged on its way; choose it again", field) from None
