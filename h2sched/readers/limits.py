"""How much input is read before it is refused."""

from h2sched.errors import InputError


class TooLargeError(InputError):
    """Input past a size limit. The service answers 413."""
