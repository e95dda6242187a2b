#!/bin/bash
# Ping and iperf3 across three domains, over an LSP that their controllers computed together.
set -euo pipefail
cd "$(dirname "$0")/.."
((EUID == 0)) || { echo "Mininet needs root: sudo $0" >&2; exit 2; }
scripts/install.sh
export PATH=$PWD/.venv/bin:$PATH PYTHONDONTWRITEBYTECODE=1

say() { printf '\n== %s\n' "$*"; }
show() {
    local line='$' word
    for word in "$@"; do
        if [[ $word == *[\ *]* ]]; then line+=" '$word'"; else line+=" $word"; fi
    done
    echo "$line"
    "$@"
}

say "Start three domains, each with its own controller"
show pce lab up three-domain
trap 'say "Remove everything"; show pce lab down' EXIT

say "Without an LSP, h1 in domain A cannot reach h3 in domain C"
if show pce lab exec h1 -- ping -c 2 -W 1 h3; then
    echo "this ping should have failed" >&2
    exit 1
fi

say "Ask A's controller for 20 Mbit/s. It sees its own hops, and path keys for the rest"
show curl -fsS --noproxy '*' http://127.10.0.1:8080/v1/lsps -H 'Content-Type: application/json' \
    -d '{"source": "h1", "destination": "h3", "bandwidth_mbps": 20}'

say "The whole route, gathered from all three controllers"
show pce lsp show A-1

say "Now traffic flows, held to the LSP's bandwidth"
show pce lab exec h1 -- ping -c 3 -i 0.3 h3
show pce lsp verify A-1
show pce lsp rm A-1
