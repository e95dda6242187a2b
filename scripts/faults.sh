#!/bin/bash
# Runs seeded fault schedules through the real engines: faults.sh [--compiled] [COUNT [FIRST_SEED]]
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install.sh --test
source scripts/form.sh
exec python -m tests.faults.schedule "${1:-10000}" "${2:-0}"
