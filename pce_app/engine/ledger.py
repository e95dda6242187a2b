"""Who holds bandwidth and channels. Nothing else changes what is free in the TED."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

from pce_app.model.demand import Demand
from pce_app.model.ted import Arc, Ted


class Use(NamedTuple):
    arc: Arc
    bandwidth_bps: int
    channel: int | None


def uses_of(arc: Arc, channel: int | None, demand: Demand) -> tuple[Use, ...]:
    forward = Use(arc, demand.bandwidth_bps, channel)
    return (forward, forward._replace(arc=arc.reverse)) if demand.bidirectional else (forward,)


class Ledger:
    """An owner that books the same use twice pays once: its old and new routes share links."""

    def __init__(self, ted: Ted) -> None:
        self._ted = ted
        self._accounts: dict[str, dict[Use, int]] = {}

    def book(self, owner: str, uses: Iterable[Use]) -> bool:
        """All of them or, if one does not fit, none."""
        account = self._accounts.setdefault(owner, {})
        booked: list[Use] = []
        self._ted.load_version += 1
        for use in uses:
            if use not in account:
                if not _fits(use):
                    self.release(owner, booked)
                    return False
                _take(use)
            account[use] = account.get(use, 0) + 1
            booked.append(use)
        if not account:
            del self._accounts[owner]
        return True

    def release(self, owner: str, uses: Iterable[Use]) -> None:
        account = self._accounts.get(owner, {})
        self._ted.load_version += 1
        for use in uses:
            account[use] -= 1
            if not account[use]:
                del account[use]
                _give_back(use)
        if not account:
            self._accounts.pop(owner, None)

    def without(self, owner: str | None, but: Collection[Use] = ()) -> AbstractContextManager[None]:
        """Show what the owner holds as free, for a computation that does not await."""
        if owner not in self._accounts:
            return nullcontext()
        return self._without([use for use in self._accounts[owner] if use not in but])

    @contextmanager
    def _without(self, uses: list[Use]) -> Iterator[None]:
        self._ted.load_version += 1
        for use in uses:
            _give_back(use)
        try:
            yield
        finally:
            self._ted.load_version += 1
            for use in uses:
                _take(use)


def _fits(use: Use) -> bool:
    arc, bandwidth_bps, channel = use
    has_channel = channel is None or arc.free_channels >> channel & 1
    return arc.free_bps >= bandwidth_bps and bool(has_channel)


def _take(use: Use) -> None:
    use.arc.free_bps -= use.bandwidth_bps
    if use.channel is not None:
        use.arc.free_channels &= ~(1 << use.channel)


def _give_back(use: Use) -> None:
    use.arc.free_bps += use.bandwidth_bps
    if use.channel is not None:
        use.arc.free_channels |= 1 << use.channel
