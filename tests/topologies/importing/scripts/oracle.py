"""`oracle.py SCRIPT NAME,ARGUMENTS` starts a Topo in plain Mininet, under `unshare`.

It prints what Open vSwitch and the hosts' kernels then have.
"""

import json
import os
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

from mininet.net import Mininet
from mininet.node import OVSSwitch
from mininet.util import buildTopo


def run(command):
    return subprocess.run(command.split(), check=True, stdout=subprocess.PIPE, text=True).stdout


def column(table, name):
    rows = json.loads(run(f"ovs-vsctl --format=json --columns=name,{name} list {table}"))
    return dict(rows["data"])


def main(script, wanted):
    assert os.getpid() == 1, "the end of a PID namespace is what ends the daemons and the hosts"
    os.environ.update(dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), str(Path.cwd())))
    run("ovsdb-tool create")
    run("ovsdb-server --remote=punix:db.sock --detach -vsyslog:off")
    run("ovs-vsctl --no-wait init")
    run("ovs-vswitchd --disable-system --detach -vsyslog:off")
    Mininet.inited = True  # or it would raise the whole machine's limits
    topo = buildTopo(runpy.run_path(script)["topos"], wanted)
    net = Mininet(topo, switch=partial(OVSSwitch, datapath="user"), controller=None)
    net.start()
    dpids, ports = column("Bridge", "datapath_id"), column("Interface", "ofport")
    links, hosts = [], {}
    for link in net.links:
        if link.intf1.name in ports and link.intf2.name in ports:
            links.append([[end.node.name, ports[end.name]] for end in (link.intf1, link.intf2)])
        for near, far in ((link.intf1, link.intf2), (link.intf2, link.intf1)):
            if near.node in net.hosts and far.name in ports:
                (seen,) = json.loads(near.node.pexec(f"ip -j address show {near.name}")[0])
                for ip in (each["local"] for each in seen["addr_info"] if each["family"] == "inet"):
                    hosts[near.node.name] = [far.node.name, ports[far.name], ip, seen["address"]]
    print(json.dumps({"dpids": dpids, "links": links, "hosts": hosts}), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
