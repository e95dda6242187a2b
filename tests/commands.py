"""Runs the `pce` command as a user would."""

import json
import subprocess
import sys

from click.testing import CliRunner

from pce_app.cli.main import pce as pce_group


def pce(*arguments, status=0, stdin=None):
    """In a process of its own."""
    command = [sys.executable, "-m", "pce_app", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, input=stdin)
    assert status in (None, done.returncode), done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def quick(*arguments, status=0, stdin=None):
    """In this process."""
    done = CliRunner().invoke(pce_group, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert status in (None, done.exit_code), done.output
    return done


def lines(*arguments, status=0, run=quick):
    return [
        json.loads(each) for each in run("--json", *arguments, status=status).stdout.splitlines()
    ]


def result(*arguments, status=0, run=quick):
    (only,) = lines(*arguments, status=status, run=run)
    return only
