"""A PCEP speaker that knows only the RFCs, and the controllers that it talks to."""

import json
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

import yaml

from pce_app.model.errors import SetupError
from pce_app.rest_client import Client, lsp_path
from tests.conformance import rfc
from tests.labs import eventually

COOPERATION = 65504
heard = []  # the bytes of every message from a controller, for tshark
_client_addresses = (f"127.21.{n // 250}.{n % 250 + 1}" for n in count())


class Speaker:
    """Unless it has said that it is one of ours, nothing private may reach it."""

    def __init__(self, connected):
        self.socket = connected
        self.socket.settimeout(20)
        self.is_ours = False
        self.their_open = None
        self._request_ids = count(1)

    @classmethod
    def dial(cls, address, source=None):
        source = source or next(_client_addresses)
        return cls(socket.create_connection((address, 4189), 20, source_address=(source, 0)))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def open(self, *tlvs):
        self.is_ours = rfc.tlv(COOPERATION) in tlvs
        self.send(rfc.OPEN, rfc.open_object(*tlvs))
        self.their_open = self.expect(rfc.OPEN).only(rfc.OPEN_OBJECT)
        self.send(rfc.KEEPALIVE)
        assert self.receive(keepalives=True).kind == rfc.KEEPALIVE
        return self

    def send(self, kind, *objects):
        self.socket.sendall(rfc.message(kind, *objects))

    def receive(self, keepalives=False):
        """None once the connection has ended."""
        for _ in range(100):
            if len(header := self._read(4)) < 4:
                return None
            heard.append(header + self._read(struct.unpack("!H", header[2:])[0] - 4))
            message = rfc.Received.of(heard[-1])
            allowed = [COOPERATION] if message.kind == rfc.OPEN else []
            assert self.is_ours or message.private_parts in ([], allowed), message
            if keepalives or message.kind != rfc.KEEPALIVE:
                return message
        raise AssertionError("nothing but keepalives came")

    def expect(self, kind):
        message = self.receive()
        assert message is not None
        assert message.kind == kind, message
        return message

    def request(self, *objects, flags=0, tlvs=()):
        """Send a PCReq, and give its id."""
        request_id = next(self._request_ids)
        self.send(rfc.PCREQ, rfc.rp(request_id, flags, *tlvs), *objects)
        return request_id

    def ask(self, *objects, flags=0, tlvs=()):
        request_id = self.request(*objects, flags=flags, tlvs=tlvs)
        answer = self.receive()
        assert answer.request_ids == [request_id], answer
        return answer

    def reply(self, request, *objects, flags=0):
        self.send(rfc.PCREP, rfc.rp(request.request_ids[0], flags), *objects)

    def catch_up(self):
        """All that came before the controller had read what we have sent so far.

        It works in order, so the error for a request with no end points marks that place.
        """
        request_id, before = self.request(), []
        for _ in range(10_000):
            message = self.receive()
            if message.kind == rfc.PCERR and message.request_ids == [request_id]:
                return before
            before.append(message)
        raise AssertionError("the controller does not stop talking")

    def is_closed(self):
        """Whether the connection ends next, with or without a Close."""
        message = self.receive()
        return message is None or (message.kind == rfc.CLOSE and self.receive() is None)

    def _read(self, size):
        data = b""
        with suppress(ConnectionResetError):
            while len(data) < size and (more := self.socket.recv(size - len(data))):
                data += more
        return data


class Controller:
    """`pce serve` for one domain of a network, with no switches."""

    def __init__(self, directory, network, domain, *flags):
        self.address = network["domains"][domain]["pce"]["address"]
        self.rest = Client(f"http://{self.address}:8080")
        self._log = directory / f"{domain}.log"
        (file := directory / f"{domain}.yaml").write_text(yaml.safe_dump(network, sort_keys=False))
        self._command = [sys.executable, "-m", "pce_app", "serve", file, "--domain", domain]
        self._command += ["--no-switches", "--db", directory / f"{domain}.db", *flags]

    def __enter__(self):
        with self._log.open("a") as output:
            self._process = subprocess.Popen(self._command, stdout=output, stderr=output)
        try:
            eventually(self._is_ready)
        except BaseException:
            self._process.kill()
            raise
        return self

    def __exit__(self, *_):
        has_died = self._process.poll() is not None
        self._process.terminate()
        self._process.wait(30)
        assert not has_died, self.log
        assert "Traceback" not in self.log, self.log

    @property
    def log(self):
        return self._log.read_text()

    def post(self, path, body):
        return self.rest.call("POST", path, body)

    @contextmanager
    def lsp(self, **request):
        created = self.post("/v1/lsps", request)
        yield created
        self.rest.call("DELETE", lsp_path(created["id"]))

    def state_of(self, address):
        peers = self.rest.get("/v1/peers")["peers"]
        return next((peer["state"] for peer in peers if peer["address"] == address), "down")

    @contextmanager
    def session(self, source=None, *tlvs):
        """With a client or, from a neighbour's address, with that domain's PCE."""
        with Speaker.dial(self.address, source) as speaker:
            address = speaker.open(*tlvs).socket.getsockname()[0]
            eventually(lambda: self.state_of(address) == "up")
            yield speaker
        eventually(lambda: self.state_of(address) == "down")

    def _is_ready(self):
        assert self._process.poll() is None, self.log
        with suppress(SetupError):
            return self.rest.get("/healthz")


@contextmanager
def serving(directory, network, domains, *flags):
    """Controllers for these domains, once those that are neighbours have their sessions."""
    with ExitStack() as stack:
        running = [stack.enter_context(Controller(directory, network, d, *flags)) for d in domains]
        addresses = {each.address for each in running}
        for controller in running:
            for peer in controller.rest.get("/v1/peers")["peers"]:
                if peer["address"] in addresses:
                    eventually(lambda c=controller, p=peer: c.state_of(p["address"]) == "up")
        yield running


def malformed(messages, directory, tshark):
    """Those that tshark finds fault with, in words. Each message is a TCP stream of its own."""
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**18, 101)]
    for number, data in enumerate(messages):
        tcp = struct.pack("!HHIIBBHxxxx", 4189, 20000 + number % 40000, 1, 1, 0x50, 0x18, 65535)
        header = struct.pack("!BxHxxxxBBxx", 0x45, 40 + len(data), 64, 6)
        packet = header + rfc.ip("192.0.2.1") + rfc.ip("192.0.2.2") + tcp + data
        records.append(struct.pack("<IIII", 0, number, len(packet), len(packet)) + packet)
    (file := directory / "heard.pcap").write_bytes(b"".join(records))
    command = [tshark, "-n", "-r", file, "-T", "json", "-e", "pcep.msg", "-e", "_ws.malformed"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    frames = [each["_source"]["layers"] for each in json.loads(output)]
    return [
        rfc.Received.of(data)
        for data, frame in zip(messages, frames, strict=True)
        if "_ws.malformed" in frame or frame.get("pcep.msg") != [str(data[1])]
    ]
