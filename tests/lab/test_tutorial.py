import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.labs import private_home, require_mininet

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.lab
@pytest.mark.parametrize(("page", "least_steps"), [("tutorial.md", 16), ("plugins.md", 10)])
def test_each_command_of_a_page_prints_what_it_shows(page, least_steps, tmp_path):
    require_mininet()
    blocks = re.findall(r"```console\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    text = "".join(blocks).replace("\\\n", "")
    steps = [step.splitlines() for step in re.split(r"^\$ ", text, flags=re.M)[1:]]
    assert len(steps) >= least_steps
    with private_home():
        variables = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        for command, *shown in steps:
            done = subprocess.run(
                command, shell=True, capture_output=True, text=True, env=variables, cwd=tmp_path
            )
            assert all(line in done.stdout for line in shown), (command, done.stdout, done.stderr)
            assert shown or done.returncode == 0, (command, done.stderr)
