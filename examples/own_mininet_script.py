"""The PCE in a Mininet script of your own: sudo .venv/bin/python examples/own_mininet_script.py"""

import json
from tempfile import TemporaryDirectory
from urllib.request import Request, urlopen

from mininet_topos import Controllers, load_network, running


def set_up_lsp(controller_url: str, **fields: object) -> dict:
    headers = {"Content-Type": "application/json"}
    request = Request(f"{controller_url}/v1/lsps", json.dumps(fields).encode(), headers)
    with urlopen(request) as response:
        return json.load(response)


def main() -> None:
    network = load_network("three-domain")
    with TemporaryDirectory() as logs, Controllers(network, logs) as pces, running(network) as net:
        pces.wait_until_ready()
        hosts = net.get("h1", "h3")  # `net` is an ordinary Mininet
        print(f"before: {net.ping(hosts, timeout='1'):.0f} % lost")
        lsp = set_up_lsp(pces.url("A"), source="h1", destination="h3", bandwidth_mbps=20)
        print(f"LSP {lsp['id']} crosses {', '.join(lsp['domains'])} at cost {lsp['cost']}")
        print(f"after: {net.ping(hosts, timeout='1'):.0f} % lost")


if __name__ == "__main__":
    main()
