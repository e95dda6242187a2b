#!/bin/bash
# Runs three FRR routers in a triangle until Ctrl-C, each in a network namespace. Needs root.
#
#        r2              The IGP's metrics are all 10, so it sends r1's traffic straight to r3.
#   10  /  \  10         By the TE metrics shown here, the way through r2 is better.
#     r1 -- r3           r1 asks a PCE at 127.13.0.1, in its own namespace, for a path to r3.
#        50
#
# DIR/rN holds router N's sockets and logs, and `nsenter --net=DIR/rN/net` enters its namespace.
set -euo pipefail
directory=${1:?usage: $0 DIR [isis|ospf]} igp=${2:-isis}
case $igp in
    isis) neighbours="show isis neighbor" ;;
    ospf) neighbours="show ip ospf neighbor" ;;
    *) echo "the IGP is isis or ospf, not $igp" >&2 && exit 2 ;;
esac
links=("1 2 10" "2 3 10" "1 3 50") # two routers, and the TE metric

interface() { # its name, and the lines for IS-IS and for OSPF
    echo "interface $1"
    if [[ $igp == isis ]]; then echo -e " ip router isis 1\n$2"; else echo -e " ip ospf area 0\n$3"; fi
    echo exit
}

configuration() {
    local n=$1 a b
    for link in "${links[@]}"; do
        read -r a b _ <<<"$link"
        ((n == a || n == b)) || continue
        interface "e$a$b" " isis network point-to-point\n isis hello-interval 1" \
            " ip ospf network point-to-point\n ip ospf hello-interval 1\n ip ospf cost 10"
    done
    interface lo " isis passive" ""
    if [[ $igp == isis ]]; then
        echo -e "router isis 1\n net 49.0001.0000.0000.000$n.00\n is-type level-2-only"
        echo " lsp-gen-interval 1"
    else
        echo -e "router ospf\n ospf router-id 10.255.0.$n\n capability opaque\n router-info area"
    fi
    cat <<EOF
 mpls-te on
 mpls-te router-address 10.255.0.$n
 segment-routing on
 segment-routing global-block 16000 23999
 segment-routing prefix 10.255.0.$n/32 index $n
exit
EOF
    ((n > 1)) || cat <<EOF
segment-routing
 traffic-eng
  policy color 1 endpoint 10.255.0.3
   name video
   candidate-path preference 100 name main dynamic
  exit
  pcep
   pce A
    address ip 127.13.0.1
    source-address ip 10.255.0.1
    pce-initiated
   exit
   pcc
    peer A
EOF
}

link_parameters() { # an interface, and its TE metric
    cat <<EOF
interface $1
 link-params
  enable
  metric $2
  ! In bytes a second: 10 Gbit/s, of which 8 may be reserved.
  max-bw 1.25e9
  max-rsv-bw 1e9
  delay 1500
  admin-grp 0x5
EOF
}

holders=() routers=()
trap 'kill "${routers[@]}" "${holders[@]}" 2>/dev/null || true; wait' EXIT
inside() { nsenter --target "${holders[$1]}" --net --uts "${@:2}"; }
shell() { vtysh --vty_socket "$directory/r$1" --config_dir "$directory/r$1" "${@:2}"; }

for n in 1 2 3; do
    mkdir -p "$directory/r$n"
    unshare --net --uts sh -c "hostname r$n && exec sleep infinity" &
    holders[n]=$!
    until [[ $(<"/proc/$!/comm") == sleep ]]; do sleep 0.02; done
    ln -sfn "/proc/$!/ns/net" "$directory/r$n/net"
    inside "$n" ip link set lo up
    inside "$n" ip address add "10.255.0.$n/32" dev lo
done
for link in "${links[@]}"; do
    read -r a b _ <<<"$link"
    ip link add "e$a$b" netns "${holders[a]}" type veth peer name "e$a$b" netns "${holders[b]}"
    for n in "$a" "$b"; do
        inside "$n" ip address add "10.$a$b.0.$n/24" dev "e$a$b"
        inside "$n" ip link set "e$a$b" up
    done
done
for n in 1 2 3; do
    configuration "$n" >"$directory/r$n.conf"
    nsenter --target "${holders[n]}" --net --uts "$(dirname "$0")/run.sh" \
        "$directory/r$n" "$directory/r$n.conf" "${igp}d" &>"$directory/r$n.log" &
    routers+=($!)
done
# The TE attributes come last: isisd 8.4.4 may miss those that are set before the adjacency is up.
for n in 1 2 3; do
    for tries_left in $(seq 300 -1 0); do
        (($(shell "$n" -c "$neighbours" 2>/dev/null | grep -cE " Up +[0-9]| Full/") == 2)) && break
        ((tries_left)) || { cat "$directory/r$n.log"; echo "r$n lacks a neighbour"; exit 1; } >&2
        sleep 0.2
    done
done
for link in "${links[@]}"; do
    read -r a b metric <<<"$link"
    link_parameters "e$a$b" "$metric" >"$directory/link.conf"
    for n in "$a" "$b"; do shell "$n" --inputfile "$directory/link.conf" >/dev/null; done
done
echo "Three routers run $igp; the shell of r1 is: vtysh --vty_socket $directory/r1"
wait "${routers[@]}"
