"""The BGP-LS target of scripts/fuzz.sh. It seeds the corpus, its first argument."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pce_app.linkstate"]):
    from tests.linkstate.bgp_ls.any_bytes import TRAFFIC, try_one

if __name__ == "__main__":
    for number, message in enumerate(TRAFFIC):
        Path(sys.argv[1], f"seed-{number}").write_bytes(message[18:])
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
