#!/bin/bash
# Counts how often the simulator's intervals cover Erlang B: coverage.sh [SEEDS [FIRST_SEED]]
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install.sh --test
exec .venv/bin/python -m tests.simulation.coverage "$@"
