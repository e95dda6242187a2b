#!/bin/bash
# Keeps a release for tests/releases to test against: archive-release.sh COMMIT
set -euo pipefail
cd "$(dirname "$0")/.."
commit=$(git rev-parse --verify "${1:?usage: scripts/archive-release.sh COMMIT}^{commit}")
archive=tests/releases/archives/${commit:0:7}.tar.xz

partial=$(mktemp)
trap 'rm -f "$partial"' EXIT
# Modes and threads are fixed, so that a commit gives the same bytes each time.
git -c tar.umask=022 archive "$commit" \
    pce_app mininet_topos examples docs README.md ':!docs/images' | xz -9e --threads=1 >"$partial"
install -D -m 644 "$partial" "$archive"
echo "$archive"
