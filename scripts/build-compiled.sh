#!/bin/bash
# Makes build/compiled: a copy of the checkout with the hot modules compiled, for tests and
# benchmarks. It is built again only when the source has changed. usage: build-compiled.sh PYTHON
set -euo pipefail
cd "$(dirname "$0")/.."
python=$1 copy=build/compiled built=build/compiled-package

source_files() {
    find pce_app mininet_topos setup.py pyproject.toml -type f -not -name '*.pyc' -print0 | sort -z
}
stamp=$({ "$python" --version && source_files | xargs -0 cat; } | sha256sum)
if [[ $(cat "$built/stamp" 2>/dev/null) != "$stamp" ]]; then
    echo "Compiling into $copy. This takes some minutes." >&2
    rm -rf "$built"
    PCE_COMPILE=1 "$python" -m pip install --quiet --disable-pip-version-check --no-deps \
        --target "$built" . >&2
    echo "$stamp" >"$built/stamp"
fi
rm -rf "$copy"
mkdir "$copy"
tar --create --exclude=./build --exclude=./.venv --exclude=./.git --exclude=./pce_app . |
    tar --extract --directory "$copy"
cp -a "$built/pce_app" "$copy"
