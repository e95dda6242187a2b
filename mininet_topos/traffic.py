"""Sends test traffic between a lab's hosts, and reports what arrived."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO

from mininet_topos import preflight, probe
from mininet_topos.lab import Lab
from pce_app.model.errors import SetupError
from pce_app.model.fields import Json

IPERF_PORT = 5201
PROBE_PORT = 5202
FULL_SIZE_PAYLOAD_BYTES = 1472
_PROBE = (sys.executable, "-I", probe.__file__)
_SLACK_S = 20


def ping(lab: Lab, source: str, destination: str, count: int = 3) -> Json:
    """Full-size packets that may not be fragmented."""
    preflight.require_tools("ping")
    command = ["ping", "-nq", "-M", "do", "-s", str(FULL_SIZE_PAYLOAD_BYTES), "-W", "1"]
    command += ["-i", "0.2", "-c", str(count), lab.network.hosts[destination].ip]
    output = _run(lab, source, command, count)
    received = re.search(r", (\d+) received", output)
    average = re.search(r"= [\d.]+/([\d.]+)/", output)
    result: Json = {"sent": count, "received": int(received[1]) if received else 0}
    rtt_ms = float(average[1]) if average else None
    return result | {"rtt_ms": rtt_ms, "ok": result["received"] == count}


def iperf(
    lab: Lab,
    source: str,
    destination: str,
    port: int = IPERF_PORT,
    duration_s: int = 2,
    udp_mbps: float | None = None,
) -> Json:
    """The rate at which the destination received: TCP, or UDP sent at `udp_mbps`."""
    preflight.require_tools("iperf3")
    server = ["iperf3", "--server", "--one-off", "--forceflush", "--port", str(port)]
    client = ["iperf3", "--json", "--client", lab.network.hosts[destination].ip]
    client += ["--port", str(port), "--time", str(duration_s), "--connect-timeout", "2000"]
    client += ["--udp", "--bitrate", f"{udp_mbps}M"] if udp_mbps else []
    with _serving(lab, destination, server, "listening"):
        report = json.loads(_run(lab, source, client, duration_s) or '{"error": "no result"}')
    if "error" in report:
        return {"mbps": 0, "error": report["error"], "ok": False}
    total = report["end"]["sum" if udp_mbps else "sum_received"]
    arrived = 1 - total["lost_percent"] / 100 if udp_mbps else 1
    return {"mbps": round(total["bits_per_second"] * arrived / 1e6, 2), "ok": total["bytes"] > 0}


def datagrams(
    lab: Lab,
    source: str,
    address: str,
    receivers: Sequence[str],
    port: int = PROBE_PORT,
    count: int = 20,
    pause_s: float = 0.01,
) -> dict[str, Json]:
    """What each receiver got of the numbered UDP packets sent to a host or a group."""
    with ExitStack() as stack:
        listen = [*_PROBE, "receive", address, str(port)]
        pipes = {h: stack.enter_context(_serving(lab, h, listen, "ready")) for h in receivers}
        send = [*_PROBE, "send", address, str(port), str(count), str(pause_s)]
        _run(lab, source, send, count * pause_s)
        for to_receiver, _ in pipes.values():
            to_receiver.close()
        results = {host: json.loads(output.read()) for host, (_, output) in pipes.items()}
    return {
        host: {"sent": count} | got | {"ok": got == {"received": count, "duplicates": 0}}
        for host, got in results.items()
    }


def _run(lab: Lab, host: str, command: Sequence[str], duration_s: float) -> str:
    try:
        return subprocess.run(
            lab.on_host(host, command),
            capture_output=True,
            text=True,
            timeout=duration_s + _SLACK_S,
        ).stdout
    except subprocess.TimeoutExpired:
        return ""


@contextmanager
def _serving(
    lab: Lab, host: str, command: Sequence[str], ready_word: str
) -> Iterator[tuple[IO[str], IO[str]]]:
    pipe = subprocess.PIPE
    with subprocess.Popen(
        lab.on_host(host, command), stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True
    ) as server:
        assert server.stdin and server.stdout
        try:
            line = ""
            for line in server.stdout:
                if ready_word in line:
                    break
            else:
                raise SetupError(f"cannot listen on {host}: {line.strip()}")
            yield server.stdin, server.stdout
        finally:
            server.kill()
