#!/bin/bash
# Fuzzes the PCEP decoder and session with atheris: fuzz.sh [SECONDS]
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install.sh --test
.venv/bin/pip install --quiet --disable-pip-version-check atheris
mkdir -p build/fuzz
exec .venv/bin/python -m tests.pcep.fuzz build/fuzz -artifact_prefix=build/ -timeout=5 \
    -max_total_time="${1:-600}"
