#!/bin/bash
# Runs seeded fault schedules through the real engines: faults.sh [COUNT [FIRST_SEED]]
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install.sh --test
exec .venv/bin/python -m tests.faults.schedule "${1:-10000}" "${2:-0}"
