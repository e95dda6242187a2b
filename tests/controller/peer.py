"""A PCEP speaker that tests steer by hand."""

import socket
from collections import deque
from itertools import count

from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import Framer, Message
from pce_app.pcep.objects import Open

_addresses = (f"127.20.{n // 250}.{n % 250 + 1}" for n in count())


class Peer:
    def __init__(self, connected):
        self.socket = connected
        self.socket.settimeout(20)
        self._framer, self._waiting = Framer(), deque()

    @classmethod
    def dial(cls, address="127.10.0.1", source=None, source_port=0):
        sock = socket.socket()
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind((source or next(_addresses), source_port))
        sock.connect((address, 4189))
        return cls(sock)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def open(self, *tlvs, keepalive_s=30, dead_timer_s=120):
        self.send(MessageType.OPEN, Open(keepalive_s, dead_timer_s, 1, tlvs))
        self.send(MessageType.KEEPALIVE)
        assert [self.receive().type for _ in range(2)] == [MessageType.OPEN, MessageType.KEEPALIVE]
        return self

    def send(self, message_type, *objects):
        self.socket.sendall(Message(message_type, objects).encode())

    def receive(self):
        """None once the connection has ended."""
        while not self._waiting:
            try:
                data = self.socket.recv(65536)
            except ConnectionResetError:
                return None
            if not data:
                return None
            self._waiting.extend(self._framer.feed(data))
        return self._waiting.popleft()

    def ask(self, *objects):
        self.send(MessageType.PCREQ, *objects)
        return self.receive()
