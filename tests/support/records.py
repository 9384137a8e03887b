"""Runs the commands that read a record in this process, on files that a test writes."""

import contextlib
import io
import json

from typer.main import get_command

from shm_daemon.cli.main import app

SCREW = ("--ball-screw", "infinitywec-full-tough")
CURVE = ("--slope", 3, "--log-k", 12)
TENTHS = [index / 10 for index in range(10)]
_COMMAND = get_command(app)


def run(*arguments):
    """Its standard output and error. A refusal is an InputError."""
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        _COMMAND.main([str(argument) for argument in arguments], standalone_mode=False)
    return output.getvalue(), errors.getvalue()


def _result(*arguments):
    output, errors = run(*arguments, "--json")
    result = json.loads(output)
    assert result["reading"]["warnings"] == errors.splitlines()
    return result | {"said": errors}


def analyze(*arguments):
    return _result("analyze", *arguments, *SCREW)


def fatigue(*arguments):
    return _result("fatigue", *arguments, *CURVE)


def steady(head, row="{t},100,600", times=TENTHS):
    """100 kN at 600 rpm for 1 s, which is a pseudo damage of 1e16."""
    return "\n".join([head, *(row.format(t=time, i=index) for index, time in enumerate(times))]) + "\n"
