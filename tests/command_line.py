"""Run `h2sched` in the test's own process, as a shell would see it."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

from h2sched.cli import main


def h2sched(*arguments):
    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
    if isinstance(code, str):
        err.write(code)
        code = 1
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())
