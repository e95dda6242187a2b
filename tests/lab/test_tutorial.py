import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.labs import private_home, require_mininet

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"


@pytest.mark.lab
def test_each_command_of_the_tutorial_prints_what_it_shows():
    require_mininet()
    blocks = re.findall(r"```console\n(.*?)```", TUTORIAL.read_text(), re.DOTALL)
    steps = [step.splitlines() for step in re.split(r"^\$ ", "".join(blocks), flags=re.M)[1:]]
    assert len(steps) > 15
    with private_home():
        variables = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        for command, *shown in steps:
            done = subprocess.run(
                command, shell=True, capture_output=True, text=True, env=variables
            )
            assert all(line in done.stdout for line in shown), (command, done.stdout, done.stderr)
            assert shown or done.returncode == 0, (command, done.stderr)
