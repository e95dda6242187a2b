"""One request of a PCReq, from its arrival until it is answered."""

from pce_app.engine.peers.sessions import Peer
from pce_app.model.route import Route
from pce_app.pcep.objects import Objects, PcepObject, Rp


class Question:
    def __init__(self, peer: Peer, rp: Rp, objects: Objects) -> None:
        self.peer = peer
        self.rp = rp
        self.objects = objects  # those after the RP
        self.notes: list[str] = []
        self.ignored: list[PcepObject] = []  # the optional objects that were not kept
        self.is_cancelled = False
        self.route: Route | None = None  # that a client was given
