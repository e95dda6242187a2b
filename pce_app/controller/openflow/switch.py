"""One connected switch: requests to it, as futures."""

import logging
from collections.abc import Iterable
from typing import Any

from pce_app.controller.framework import ofproto, parser
from pce_app.controller.reactor import Reactor
from pce_app.model.errors import Cause, Refusal
from pce_app.tasks import Future

logger = logging.getLogger(__name__)
CONFIRM_TIMEOUT_S = 4


class Switch:
    def __init__(self, reactor: Reactor, datapath: Any, node: str, domain: str) -> None:
        self.datapath = datapath
        self.node = node
        self._reactor = reactor
        self._domain = domain
        self._is_connected = True
        self._awaited: dict[int, Future[list[Any]]] = {}  # by the xid of each message sent
        self._bodies: dict[int, list[Any]] = {}  # by the xid whose reply ends the request

    def apply(self, messages: Iterable[Any]) -> Future[list[Any]]:
        """Send the messages. Done once a barrier shows that none of them earned an error."""
        return self._request([*messages, parser.OFPBarrierRequest(self.datapath)])

    def query(self, request: Any) -> Future[list[Any]]:
        """Every entry of a multipart reply."""
        return self._request([request])

    def on_reply(self, reply: Any) -> None:
        if (body := self._bodies.get(reply.xid)) is not None:
            body += getattr(reply, "body", ())
            if not getattr(reply, "flags", 0) & ofproto.OFPMPF_REPLY_MORE:
                self._awaited[reply.xid].resolve(body)

    def on_error(self, error: Any) -> None:
        # An LSP that moves back meets its own meter or group, which is as it should be.
        if (error.type, error.code) in (
            (ofproto.OFPET_METER_MOD_FAILED, ofproto.OFPMMFC_METER_EXISTS),
            (ofproto.OFPET_GROUP_MOD_FAILED, ofproto.OFPGMFC_GROUP_EXISTS),
        ):
            return
        name = ofproto.ofp_error_code_to_str(error.type, error.code)
        logger.error("switch %s answered %s", self.node, name)
        if answer := self._awaited.get(error.xid):
            answer.fail(self._refusal(f"refused a rule with {name}"))

    def on_lost(self) -> None:
        self._is_connected = False
        for answer in list(self._awaited.values()):
            answer.fail(self._refusal("is not connected"))

    def _request(self, messages: list[Any]) -> Future[list[Any]]:
        answer = Future[list[Any]]()
        if not self._is_connected:
            answer.fail(self._refusal("is not connected"))
            return answer
        xids = [self.datapath.set_xid(message) for message in messages]
        for message in messages:
            message.serialize()
        self._awaited |= dict.fromkeys(xids, answer)
        self._bodies[xids[-1]] = []
        timer = self._reactor.call_later(
            CONFIRM_TIMEOUT_S, lambda: answer.fail(self._refusal("did not answer in time"))
        )

        def forget() -> None:
            timer.cancel()
            del self._bodies[xids[-1]]
            for xid in xids:
                del self._awaited[xid]

        answer.when_done(forget)
        self.datapath.send(b"".join(message.buf for message in messages))
        return answer

    def _refusal(self, what: str) -> Refusal:
        """Turn an OpenFlow error into a refusal.

        The reason may cross a border, so only the log names the switch.
        """
        logger.warning("switch %s %s", self.node, what)
        return Refusal(Cause.SWITCH, f"a switch of {self._domain} {what}")
