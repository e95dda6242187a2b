"""Who holds bandwidth and channels. Nothing else changes what is free in the TED."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

from pce_app.model.demand import Demand
from pce_app.model.te import WEAKEST_PRIORITY
from pce_app.model.ted import Arc, Ted
from pce_app.routing.signal import band

_AS_IT_IS = nullcontext()


class Use(NamedTuple):
    """Either some bandwidth, or a channel."""

    arc: Arc
    bandwidth_bps: int
    channel: int | None = None
    is_ook: bool = False
    guard: int = 0
    priority: int = WEAKEST_PRIORITY
    is_awaited: bool = False  # the bandwidth is promised, but weaker LSPs still have it


def uses_of(arc: Arc, demand: Demand, channel: int | None = None, guard: int = 0) -> list[Use]:
    arcs = (arc, arc.reverse) if demand.bidirectional else (arc,)
    uses = []
    if need_bps := demand.bandwidth_bps:
        uses += [Use(each, need_bps, priority=demand.holding_priority) for each in arcs]
    if channel is not None:
        is_ook = demand.is_ook
        uses += [Use(each, 0, channel, is_ook, guard) for each in arcs]
    return uses


class Ledger:
    """An owner that books the same thing twice pays once: its old and new routes share links."""

    def __init__(self, ted: Ted, on_change: Callable[[], object]) -> None:
        self._ted = ted
        self._on_change = on_change
        self._accounts: dict[str, dict[Use, int]] = {}

    def book(self, owner: str, uses: Iterable[Use]) -> bool:
        """Book all the uses or, if one does not fit, none."""
        account = self._accounts.setdefault(owner, {})
        booked: list[Use] = []
        self._on_change()
        self._ted.load_version += 1
        for use in uses:
            if not (count := account.get(use, 0)):
                if not _fits(use, account):
                    self.release(owner, booked)
                    return False
                _take(use)
            account[use] = count + 1
            booked.append(use)
        if not account:
            del self._accounts[owner]
        return True

    def release(self, owner: str, uses: Iterable[Use]) -> None:
        account = self._accounts.get(owner, {})
        self._on_change()
        self._ted.load_version += 1
        for use in uses:
            if (count := account.pop(use)) > 1:
                account[use] = count - 1
            else:
                _give_back(use)
        if not account:
            self._accounts.pop(owner, None)
        _light_again(account)

    def without(self, owner: str | None, but: Collection[Use] = ()) -> AbstractContextManager[None]:
        """Show what the owner holds as free, for a computation that does not await."""
        if owner not in self._accounts:
            return _AS_IT_IS
        return self._without([use for use in self._accounts[owner] if use not in but], but)

    @contextmanager
    def _without(self, uses: list[Use], kept: Collection[Use]) -> Iterator[None]:
        self._ted.load_version += 1
        for use in uses:
            _give_back(use)
        _light_again(kept)
        try:
            yield
        finally:
            self._ted.load_version += 1
            for use in uses:
                _take(use)


def _fits(use: Use, account: Collection[Use]) -> bool:
    arc, bandwidth_bps, channel, is_ook, guard, _, is_awaited = use
    if channel is None:
        return is_awaited or arc.free_bps >= bandwidth_bps
    if not arc.free_channels >> channel & 1:
        is_ours = any(each.arc is arc and each.channel == channel for each in account)
        if not is_ours:
            return False
    if is_ook:
        return not arc.shielded_channels >> channel & 1
    return not guard or not arc.ook_channels & band(1 << channel, guard)


def _take(use: Use) -> None:
    """Mark a use on its arc. Taking a channel twice is the same as taking it once."""
    arc, bandwidth_bps, channel, is_ook, guard, priority, is_awaited = use
    if is_awaited:
        arc.awaited_bps[priority] = arc.awaited_bps.get(priority, 0) + bandwidth_bps
    elif channel is None:
        arc.free_bps -= bandwidth_bps
        arc.reserved_bps[priority] += bandwidth_bps
    else:
        arc.free_channels &= ~(1 << channel)
        arc.ook_channels |= is_ook << channel
        if guard > arc.guards.get(channel, 0):
            arc.guards[channel] = guard
            arc.shielded_channels |= band(1 << channel, guard)


def _give_back(use: Use) -> None:
    arc, bandwidth_bps, channel, _, _, priority, is_awaited = use
    if is_awaited:
        if left_bps := arc.awaited_bps.pop(priority) - bandwidth_bps:
            arc.awaited_bps[priority] = left_bps
    elif channel is None:
        arc.free_bps += bandwidth_bps
        arc.reserved_bps[priority] -= bandwidth_bps
    else:
        arc.free_channels |= 1 << channel
        arc.ook_channels &= ~(1 << channel)
        if arc.guards.pop(channel, None):
            arc.shielded_channels = 0
            for other, guard in arc.guards.items():
                arc.shielded_channels |= band(1 << other, guard)


def _light_again(uses: Iterable[Use]) -> None:
    """Mark these channels as taken again, after a release.

    Two routes of one owner may have had the same channel, with different guard bands.
    """
    for use in uses:
        if use.channel is not None:
            _take(use)
