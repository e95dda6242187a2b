#!/bin/bash
# Every check. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install.sh --test --ryu
export PATH=$PWD/.venv/bin:$PATH

# Caches that root makes in the checkout would get in the way of a later run without sudo.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PYTHONPYCACHEPREFIX=$scratch/python HYPOTHESIS_STORAGE_DIRECTORY=$scratch/hypothesis

ruff check --no-cache .
ruff format --no-cache --check .
mypy --cache-dir "$scratch/mypy"
lint-imports --no-cache
pytest -p no:cacheprovider "$@"
((EUID == 0)) || echo "Left out, because they need root: the Mininet tests. Run this with sudo."
