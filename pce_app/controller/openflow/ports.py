"""Which of a switch's ports work, from what it says of them."""

from typing import Any

from pce_app.controller.framework import ofproto


class Ports:
    """A link's port must have its carrier and be live, which is how BFD tells of a silent cut.

    Some switches never set `OFPPS_LIVE`, so its absence counts only once it has been seen.
    """

    def __init__(self, of_links: set[int]) -> None:
        self.of_links = of_links
        self._tells_liveness = False
        self._trusted: set[int] = set()  # not live, and taken to be up

    def described(self, number: int, port: Any) -> dict[int, bool]:
        """Whether it is up, and any others that now prove to be down. `port` is None if gone."""
        is_up = bool(port) and not (
            port.config & ofproto.OFPPC_PORT_DOWN or port.state & ofproto.OFPPS_LINK_DOWN
        )
        self._trusted.discard(number)
        if is_up and port.state & ofproto.OFPPS_LIVE:
            self._tells_liveness = True
            dead, self._trusted = sorted(self._trusted), set()
            return dict.fromkeys(dead, False) | {number: True}
        if is_up and number in self.of_links:
            if self._tells_liveness:
                return {number: False}
            self._trusted.add(number)
        return {number: is_up}
