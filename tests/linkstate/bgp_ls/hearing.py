"""A session that is already established, and the picture that its reports add up to."""

from pce_app.linkstate.bgp_ls.session import Session
from tests.linkstate.bgp_ls import speaker as wire

ASN, IDENTIFIER = 65000, "192.0.2.1"
OPENING = wire.open_message(ASN) + wire.message(wire.KEEPALIVE)


class Hearing:
    def __init__(self, *messages, opening=OPENING, **limits):
        self.session = Session(ASN, IDENTIFIER, 0, **limits)
        self.routers, self.adjacencies, self.notes = {}, {}, []
        self.session.receive(opening, 0)
        self.session.take_output()
        self.hear(*messages)

    def hear(self, *messages):
        """In one read. Returns its report."""
        self.session.receive(b"".join(messages), 0)
        if report := self.session.take_report():
            self.routers = _with(self.routers, report.routers)
            self.adjacencies = _with(self.adjacencies, report.adjacencies)
            self.notes += report.notes
        return report

    @property
    def router(self):
        (only,) = self.routers.values()
        return only

    @property
    def adjacency(self):
        (only,) = self.adjacencies.values()
        return only


def _with(held, changes):
    return {key: value for key, value in (held | changes).items() if value is not None}


def last_words(session):
    """The code, subcode and data of the NOTIFICATION with which it ended."""
    kind, body = wire.messages_in(session.take_output())[-1]
    assert kind == wire.NOTIFICATION and session.why_closed
    return body[0], body[1], body[2:]
