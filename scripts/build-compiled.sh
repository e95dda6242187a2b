#!/bin/bash
# Installs the compiled form into build/compiled-package, for tests and benchmarks, unless the
# source is as it was last time. usage: build-compiled.sh PYTHON
set -euo pipefail
cd "$(dirname "$0")/.."
python=$1 built=build/compiled-package

source_files() {
    find pce_app mininet_topos setup.py pyproject.toml -type f -not -name '*.pyc' -print0 | sort -z
}
stamp=$({ "$python" --version && source_files | xargs -0 sha256sum; } | sha256sum)
if [[ $(cat "$built/stamp" 2>/dev/null) != "$stamp" ]]; then
    echo "Compiling into $built. This takes two or three minutes." >&2
    rm -rf "$built"
    PCE_COMPILE=1 "$python" -m pip install --quiet --disable-pip-version-check --no-deps \
        --target "$built" . >&2
    echo "$stamp" >"$built/stamp"
    # Leave the checkout usable without sudo.
    if [[ -n ${SUDO_UID:-} ]] && ((EUID == 0)); then chown -R "$SUDO_UID:$SUDO_GID" build; fi
fi
