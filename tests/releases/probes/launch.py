"""launch.py ROOT SCRIPT ARGUMENT...: runs a script, but only on the packages under ROOT.

The installed package would otherwise stand in silently, and be tested against itself.
"""

import runpy
import sys
from pathlib import Path

import mininet_topos
import pce_app

if __name__ == "__main__":
    _, root, *sys.argv = sys.argv
    for package in (pce_app, mininet_topos):
        if Path(package.__file__).parents[1] != Path(root):
            sys.exit(f"{package.__file__} is not under {root}")
    runpy.run_path(sys.argv[0], run_name="__main__")
