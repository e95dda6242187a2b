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
unset PYTHONDONTWRITEBYTECODE # or every process would compile each library anew

ruff check --no-cache .
ruff format --no-cache --check .
mypy --cache-dir "$scratch/mypy"
lint-imports --no-cache
if (($#)); then
    pytest -p no:cacheprovider "$@"
else
    # Tests that open the lab's ports run one at a time, and the rest beside them.
    with_ports=(tests/controller tests/dashboard tests/engine/routers tests/lab tests/releases)
    nice pytest -p no:cacheprovider --basetemp "$scratch/in-process" --durations 5 \
        "${with_ports[@]/#/--ignore=}" >"$scratch/in-process.log" 2>&1 &
    status=0
    pytest -p no:cacheprovider --durations 5 "${with_ports[@]}" || status=$?
    wait $! || status=$?
    cat "$scratch/in-process.log"
    ((status == 0)) || exit "$status"
fi
((EUID == 0)) || echo "Left out, because they need root: the Mininet tests. Run this with sudo."
