"""Wireshark's dissectors, as independent readers of our bytes."""

import subprocess
from xml.etree import ElementTree

from tests.tools import require


def packets_of(messages, port, capture):
    """A PDML element for each message, sent to that TCP port. `capture` is a file to write."""
    dump = "".join(f"000000 {data.hex(' ')}\n" for data in messages)
    write = [require("text2pcap"), "-T", f"{port},{port}", "-", capture]
    subprocess.run(write, input=dump.encode(), capture_output=True, check=True)
    read = [require("tshark"), "-n", "-r", capture, "-T", "pdml"]
    return ElementTree.fromstring(subprocess.run(read, capture_output=True, check=True).stdout)


def plain(shown):
    """Versions of tshark differ in how they print flags and numbers."""
    shown = {"True": "1", "False": "0"}.get(shown, shown)
    try:
        return int(shown, 0)
    except (TypeError, ValueError):
        return shown
