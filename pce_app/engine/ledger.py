"""Who holds bandwidth and channels. Nothing else changes what is free in the TED."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pce_app.model.ted import Arc


class Use(NamedTuple):
    arc: Arc
    bandwidth_bps: int
    channel: int | None


class Ledger:
    """An owner that books the same use twice pays once: its old and new routes share links."""

    def __init__(self) -> None:
        self._accounts: dict[str, dict[Use, int]] = {}

    def book(self, owner: str, uses: Iterable[Use]) -> bool:
        """All of them or, if one does not fit, none."""
        account = self._accounts.setdefault(owner, {})
        booked: list[Use] = []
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
        for use in uses:
            account[use] -= 1
            if not account[use]:
                del account[use]
                _give_back(use)
        if not account:
            self._accounts.pop(owner, None)

    @contextmanager
    def without(self, *owners: str | None, but: Collection[Use] = ()) -> Iterator[None]:
        """Show what the owners hold as free, for a computation that does not await."""
        accounts = [self._accounts.get(owner, ()) for owner in owners if owner]
        uses = [use for account in accounts for use in account if use not in but]
        for use in uses:
            _give_back(use)
        try:
            yield
        finally:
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
