"""Counts routers' LSPs against bandwidth, on the links that their SIDs lead over now."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pce_app.engine.booking.ledger import Ledger, Use
from pce_app.engine.routers.state import RouterLsp
from pce_app.model.route import Segment
from pce_app.model.ted import Arc, Ted
from pce_app.routing.igp import footprint


class Bookings:
    def __init__(self, ted: Ted, ledger: Ledger) -> None:
        self._ted = ted
        self._ledger = ledger

    def follow(self, lsps: Iterable[RouterLsp]) -> None:
        """Those that have moved let go first; those that have not keep their place."""
        moved = []
        for lsp in lsps:
            if (uses := self._trace(lsp)) != lsp.held:
                self.release(lsp)
                moved.append((lsp, uses))
        for lsp, uses in moved:
            if self._ledger.book(lsp.id, uses):
                lsp.held = uses

    def release(self, lsp: RouterLsp) -> None:
        self._ledger.release(lsp.id, lsp.held)
        lsp.held = []

    @contextmanager
    def promising(self, lsp: RouterLsp, route: Segment) -> Iterator[None]:
        """Keep a route that was just planned free, while the router is told of it."""
        uses = [_use(arc, lsp.bandwidth_bps) for arc in route.arcs if lsp.bandwidth_bps]
        if not self._ledger.book(lsp.id, uses):
            # The plan counted on what the LSP holds, and the two could not share it.
            self.release(lsp)
            uses = uses if self._ledger.book(lsp.id, uses) else []
        try:
            yield
        finally:
            self._ledger.release(lsp.id, uses)

    def _trace(self, lsp: RouterLsp) -> list[Use]:
        targets = [sid.node for sid in lsp.sids if sid.node]
        is_known = targets and len(targets) == len(lsp.sids)
        lsp.footprint = footprint(self._ted, lsp.router.node.name, targets) if is_known else None
        if not (lsp.footprint and lsp.bandwidth_bps):
            return []
        # Where traffic splits, any branch may get all of it.
        crossings = lsp.footprint.crossings
        return [_use(arc, lsp.bandwidth_bps * count) for arc, count in crossings.items()]


def _use(arc: Arc, bandwidth_bps: int) -> Use:
    """At the strongest priority, since we cannot make a router give way."""
    return Use([arc], bandwidth_bps, priority=0)
