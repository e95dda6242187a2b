#!/bin/bash
# Fuzzes the decoders and sessions with atheris, each for SECONDS: fuzz.sh [SECONDS [pcep|bgp-ls]]
set -euo pipefail
cd "$(dirname "$0")/.."
declare -A modules=([pcep]=tests.pcep.fuzz [bgp-ls]=tests.linkstate.bgp_ls.fuzz)
if [[ -n ${2:-} && -z ${modules[$2]:-} ]]; then
    echo "there is no target $2; use pcep or bgp-ls" >&2
    exit 2
fi
scripts/install.sh --test
.venv/bin/pip install --quiet --disable-pip-version-check atheris
for target in ${2:-pcep bgp-ls}; do
    mkdir -p "build/fuzz/$target"
    .venv/bin/python -m "${modules[$target]}" "build/fuzz/$target" \
        -artifact_prefix="build/$target-" -timeout=5 -max_total_time="${1:-600}"
done
