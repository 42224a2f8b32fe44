"""Running the command, in this process or in one of its own."""

import json
import subprocess
import sys

from typer.testing import CliRunner

from scsakit.cli.app import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def records(result):
    """The JSON lines on stdout, which must be strict."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in result.stdout.splitlines()]


def succeed(*arguments):
    """The record of a run on one file."""
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    [record] = records(result)
    return record


def start(*arguments, before=""):
    """A process that runs the Python code `before`, then the command."""
    program = f"{before}\nfrom scsakit.cli import main\nmain()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
