"""What the copies and cancellations of `pruned-flood` carry."""

from collections.abc import Sequence

from pce_app.pcep.layout import Element, Names, element, every, repeated
from pce_app.pcep.tlvs import TLVS, Tlv
from pce_app.wording import counted, first_few


@TLVS.define(65514, "entry:ipv4 cost:f32 delay_us:max32")
@element
class Arrival(Tlv):
    """In an RP: a border node that the copy has reached, with the metric and delay so far.

    The `Precise` of a copy's arrivals comes straight after the RP.
    """

    entry: str
    cost: float
    delay_us: int

    def in_words(self, said: Sequence[Element], names: Names) -> str:
        entries = [f"{names.node(each.entry)} ({each.cost:g})" for each in every(said, Arrival)]
        return f"enters at {first_few(entries)}"


@TLVS.define(65515, "", repeated("positions", "H"))
@element
class Kept(Tlv):
    """In a cancellation: which offers of the reply are still wanted."""

    positions: tuple[int, ...]

    def in_words(self, said: Sequence[Element], names: Names) -> str:
        count = len(self.positions)
        return f"release all but {counted(count, 'offer')}" if count else ""
