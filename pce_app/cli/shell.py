"""`pce lab shell`: a prompt in the manner of Mininet's."""

import cmd
import os
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from itertools import permutations

import click

from mininet_topos import open_vswitch, traffic
from mininet_topos.lab import Lab
from pce_app.cli import output
from pce_app.model.errors import InputError, SetupError, unknown


class Shell(cmd.Cmd):
    intro = "HOST COMMAND runs on a host, as in `h1 ping -c1 h3`. `help` lists the rest."
    prompt = "pce> "

    def __init__(self, lab: Lab, pce: click.Command) -> None:
        super().__init__()
        self._lab = lab
        self._pce = pce

    def run(self) -> None:
        if not sys.stdin.isatty():
            self.intro = self.prompt = ""
        while True:
            try:
                return self.cmdloop()
            except KeyboardInterrupt:
                self.intro = " "

    def onecmd(self, line: str) -> bool:
        try:
            return super().onecmd(line)
        except (InputError, SetupError, ValueError) as error:
            output.note(f"error: {error}")
            return False

    def emptyline(self) -> bool:
        return False

    def default(self, line: str) -> None:
        hosts = self._lab.network.hosts
        host = max((h for h in hosts if f"{line} ".startswith(f"{h} ")), key=len, default=None)
        if host is None:
            known = [*hosts, *(name[3:] for name in self.get_names() if name.startswith("do_"))]
            raise InputError(unknown("host or command", line.split()[0], known))
        typed = line[len(host) :]
        command = re.sub(r"\S+", lambda w: hosts[w[0]].ip if w[0] in hosts else w[0], typed)
        self._call(self._lab.on_host(host, ["bash", "-c", command]))

    def do_lsp(self, line: str) -> None:
        """lsp add|list|show|rm|verify ...: as `pce lsp`."""
        self._call_pce("lsp", *shlex.split(line))

    def do_link(self, line: str) -> None:
        """link A B down|up"""
        self._call_pce("lab", "link", *shlex.split(line))

    def do_restart(self, line: str) -> None:
        """restart DOMAIN"""
        self._call_pce("lab", "restart", *shlex.split(line))

    def do_status(self, _: str) -> None:
        """Show the controllers and hosts."""
        self._call_pce("lab", "status")

    def do_nodes(self, _: str) -> None:
        """List the nodes and their switches."""
        nodes, switches = self._lab.network.nodes.values(), self._lab.names.switches
        rows = [(node.name, node.domain, switches[node.name], node.dpid) for node in nodes]
        click.echo(output.table(("node", "domain", "switch", "dpid"), rows))

    def do_links(self, _: str) -> None:
        """List the links and their interfaces."""
        rows = [(each.a, each.b, *self._lab.names.ends(each)) for each in self._lab.network.links]
        click.echo(output.table(("a", "b", "a interface", "b interface"), rows))

    def do_flows(self, node: str) -> None:
        """flows NODE: the rules in a node's switch."""
        switches = self._lab.names.switches
        if node not in switches:
            raise InputError(unknown("node", node, switches))
        self._call(["ovs-ofctl", "-O", "OpenFlow13", "dump-flows", switches[node]])

    def do_pingall(self, _: str) -> None:
        """Ping between every two hosts."""
        for source, destination in permutations(self._lab.network.hosts, 2):
            reached = traffic.ping(self._lab, source, destination, count=1)["ok"]
            click.echo(f"{source} -> {destination if reached else f'X ({destination})'}")

    def do_sh(self, line: str) -> None:
        """sh COMMAND: run it on this machine, where ovs-vsctl and ovs-ofctl see the lab."""
        self._call(["bash", "-c", line])

    def do_exit(self, _: str) -> bool:
        """Leave the prompt. The lab keeps running."""
        return True

    do_quit = do_EOF = do_exit

    def _call(self, command: list[str]) -> None:
        variables = os.environ | open_vswitch.variables(self._lab.files.open_vswitch)
        subprocess.run(command, env=variables, stdin=None if self.prompt else subprocess.DEVNULL)

    def _call_pce(self, *arguments: str) -> None:
        with suppress(SystemExit):
            self._pce.main(arguments, "pce")
