"""A plain PCEP client that waits for its answers, for measuring a PCE from outside."""

import socket
import time
from collections import deque
from collections.abc import Iterable
from typing import Self

from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import Message
from pce_app.pcep.objects import Objects, Open, Rp
from pce_app.pcep.session import Session, State
from pce_app.pcep.tlvs import Cooperation

_TIMEOUT_S = 30


class PcepClient:
    def __init__(self, address: str, port: int) -> None:
        self._socket = socket.create_connection((address, port), _TIMEOUT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._session = Session(Open(0, 0, 1, (Cooperation(),)), lambda offer: offer, 0)
        self._received: deque[Message] = deque()
        self._last_id = 0
        while self._session.state is not State.UP:
            self._exchange()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def ask(self, requests: Iterable[Objects], flags: int = 0) -> list[Message]:
        """Send every request, then wait for as many replies."""
        count = 0
        for objects in requests:
            self._last_id, count = self._last_id + 1, count + 1
            rp = Rp(flags, self._last_id, mandatory=True)
            self._session.send(Message(MessageType.PCREQ, (rp, *objects)), 0)
        while len(self._received) < count:
            self._exchange()
        return [self._received.popleft() for _ in range(count)]

    def _exchange(self) -> None:
        self._socket.sendall(self._session.take_output())
        if not (data := self._socket.recv(2**16)):
            raise ConnectionError(f"the PCE closed the session: {self._session.last_error}")
        messages = self._session.receive(data, time.monotonic())
        self._received += [each for each in messages if each.type != MessageType.PCNTF]
