"""What some tests need to know of the machine: its programs, and the form that runs."""

import os
import shutil

import pytest

from pce_app import tasks

IS_COMPILED = not tasks.__file__.endswith(".py")


def require(tool):
    """The tool's path. Without it the test is skipped, except in CI, where a skip would hide it."""
    path = shutil.which(tool)
    if path is None:
        if "CI" in os.environ:
            pytest.fail(f"{tool} is not installed, and CI must run this test")
        pytest.skip(f"{tool} is not installed")
    return path
