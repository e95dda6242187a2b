"""The code of a release, or of this checkout, run in processes of its own."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

HERE = Path(__file__).parent
ARCHIVES = sorted(HERE.glob("archives/*.tar.xz"))
PROBES = HERE / "probes"


class Version(NamedTuple):
    root: Path

    @property
    def variables(self):
        return {"PYTHONPATH": str(self.root)}

    def command(self, script, *arguments):
        return [sys.executable, *map(str, (PROBES / "launch.py", self.root, script, *arguments))]

    def pce_command(self, *arguments):
        return self.command(self.root / "pce_app/__main__.py", *arguments)

    def run(self, script, *arguments, folder=None):
        """What the script prints. It never runs in the checkout, where `-m` finds the new code."""
        with TemporaryDirectory() as empty:
            done = subprocess.run(
                self.command(script, *arguments),
                cwd=folder or empty,
                env=os.environ | self.variables,
                capture_output=True,
                text=True,
                timeout=200,
            )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def answers(self, calls, folder=None):
        """The answer to each call, as `probes/calls.py` gives it."""
        printed = self.run(PROBES / "calls.py", *calls, folder=folder)
        return dict(zip(calls, json.loads(printed), strict=True))

    def bundled(self, name):
        return self.root / f"mininet_topos/networks/{name}.yaml"


NEW = Version(HERE.parents[1])


def unpack(archive, folder):
    with tarfile.open(archive) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        files.extractall(folder)
    return Version(folder)
