#!/bin/bash
# Runs zebra and pathd until Ctrl-C, apart from any FRR that the system runs. Needs root.
# DIR is made if need be, and holds their sockets and logs. CONF defaults to our frr.conf.
# Any further DAEMON, such as isisd, runs too.
set -euo pipefail
directory=${1:?usage: $0 DIR [CONF [DAEMON...]]}
install -d -o frr -g frr "$directory"
directory=$(realpath "$directory")
install -m 644 "${2:-$(dirname "$0")/frr.conf}" "$directory/frr.conf"
install -m 644 /dev/null "$directory/vtysh.conf"

pids=()
trap 'kill "${pids[@]}" 2>/dev/null || true; wait' EXIT

start() {
    local daemon=$1
    shift
    rm -f "$directory/$daemon.vty"
    "/usr/lib/frr/$daemon" "$@" --config_file /dev/null --vty_port 0 --vty_socket "$directory" \
        --socket "$directory/zserv.api" --pid_file "$directory/$daemon.pid" \
        --log "file:$directory/$daemon.log" &
    pids+=($!)
    until [[ -S $directory/$daemon.vty ]]; do
        kill -0 $!
        sleep 0.1
    done
}
start zebra
for daemon in "${@:3}"; do start "$daemon"; done
start pathd -M pathd_pcep

vtysh --vty_socket "$directory" --config_dir "$directory" --inputfile "$directory/frr.conf"
echo "FRR runs; its shell is: vtysh --vty_socket $directory"
wait -n
