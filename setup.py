"""With PCE_COMPILE=1, builds the hot modules with mypyc. The metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from setuptools import setup

# mypyc follows the types of what the modules import, and those of the model rest on pydantic's.
TOOLS = ["mypy>=2.5,<3", "pydantic>=2.12"]
COMPILED = (
    *("tasks.py", "timers.py", "model/ted.py", "simulation/batch.py", "simulation/world.py"),
    *("pcep/*.py", "routing/*.py", "engine/**/*.py"),
    *("procedures/*.py", "procedures/wire/*.py", "procedures/paths/**/*.py"),
)
# Not among them: the adapters, whose frames the watchdog looks for, and the Steiner solvers, which
# run in a thread and must let go of the interpreter.
LEFT_OUT = (
    "__init__.py",
    "engine/lsps/records.py",  # pydantic reads its annotations
    "pcep/client.py",
    "routing/wavelength_policies.py",
)


def compiled_modules() -> list[str]:
    found = {path for pattern in COMPILED for path in Path("pce_app").glob(pattern)}
    return sorted(str(path) for path in found if not any(map(path.match, LEFT_OUT)))


def for_compiling(scratch: str) -> dict[str, Any]:
    if "editable_wheel" in sys.argv:
        sys.exit("PCE_COMPILE=1 cannot go with --editable: the compiled modules would hide edits")
    if {"egg_info", "dist_info", "sdist"} & set(sys.argv):  # pip is asking what the build needs
        return {"setup_requires": TOOLS}
    from mypyc.build import mypycify

    flags = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
    extensions = mypycify(
        [*flags, f"--cache-dir={scratch}/types", *compiled_modules()],
        opt_level=os.environ.get("MYPYC_OPT_LEVEL", "2"),
        debug_level="0",
        group_name="pce_app.compiled",
        target_dir=f"{scratch}/c",
    )
    return {"ext_modules": extensions, "options": {"build": {"build_base": scratch}}}


wanted = os.environ.get("PCE_COMPILE") or "0"
if wanted not in ("0", "1"):
    sys.exit(f"PCE_COMPILE is 1 or 0, not {wanted!r}")
with TemporaryDirectory() as scratch:
    setup(**for_compiling(scratch) if wanted == "1" else {})
