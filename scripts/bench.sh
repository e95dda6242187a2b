#!/bin/bash
# Measures the project beside its baselines: scripts/bench.sh [--quick] [--pace FOLDER] [NAME...]
set -euo pipefail
export BENCH_STARTED_IN=$PWD
cd "$(dirname "$0")/.."
venv=build/bench-venv
stamp=$(cat pyproject.toml scripts/bench.sh | sha256sum)

if [[ $(cat "$venv/stamp" 2>/dev/null) != "$stamp" ]]; then
    echo "Installing the project and the baselines into $venv" >&2
    "${PYTHON:-python3}" -m venv "$venv" # GNPy needs Python 3.11 or 3.12
    "$venv/bin/pip" install --quiet --editable '.[topohub]' 'gnpy>=3,<4' >&2
    # It asks for enum34, which can hide Python 3's own enum. Otherwise it needs only NumPy.
    "$venv/bin/pip" install --quiet --no-deps flexnetsim==0.23 >&2
    echo "$stamp" >"$venv/stamp"
fi
exec "$venv/bin/python" -m benchmarks "$@"
