"""HTTP clients that send exactly the bytes they are told to, when they are told to."""

import json
import resource
import socket
import ssl
from contextlib import ExitStack, contextmanager
from http.client import parse_headers
from typing import NamedTuple


class Answer(NamedTuple):
    status: int
    headers: object
    body: bytes

    @property
    def value(self):
        return json.loads(self.body)


def request(method, path, *headers, body=b"", version="1.1"):
    if body:
        headers += ("Content-Type: application/json", f"Content-Length: {len(body)}")
    lines = [f"{method} {path} HTTP/{version}", "Host: localhost", *headers, "\r\n"]
    return "\r\n".join(lines).encode("latin-1") + body


def chunks(*parts):
    return b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in (*parts, b""))


class Caller:
    def __init__(self, address, authority=None):
        self.socket = socket.create_connection(address, timeout=30)
        if authority:
            context = ssl.create_default_context(cafile=authority)
            self.socket = context.wrap_socket(self.socket, server_hostname=address[0])
        self.input = self.socket.makefile("rb")
        self.send = self.socket.sendall

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.input.close()
        self.socket.close()

    def answer(self, has_body=True):
        status = int(self.input.readline().split()[1])
        headers = parse_headers(self.input)
        size = int(headers.get("Content-Length", 0)) if has_body else 0
        return Answer(status, headers, self.input.read(size))

    def ask(self, data):
        self.send(data)
        return self.answer()

    def is_closed(self):
        """Waits for that."""
        try:
            return self.input.read(1) == b""
        except ConnectionResetError:
            return True


@contextmanager
def crowd(address, count, openings):
    """Connections that each send one of the openings, and then stall."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], count + 500), limits[1]))
    with ExitStack() as stack:
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        callers = []
        for number in range(count):
            callers.append(stack.enter_context(Caller(address)))
            callers[-1].send(openings[number % len(openings)])
        yield callers
