#!/bin/bash
# Compares every procedure with brute force:
#   differential.sh [--compiled] [COUNT [FIRST_SEED [LARGE_COUNT]]]
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install.sh --test
source scripts/form.sh
status=0
python -m tests.differential "${1:-100000}" "${2:-0}" || status=$?
python -m tests.differential --real "${3:-200}" "${2:-0}" || status=$?
python -m tests.differential --mazes "${3:-200}" "${2:-0}" || status=$?
exit "$status"
