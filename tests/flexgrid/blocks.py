"""What must hold of the blocks of all lightpaths in a world."""

from collections import defaultdict
from typing import NamedTuple

from tests.flexgrid.arithmetic import block, need_of


class Lit(NamedTuple):
    """One lightpath on one direction of a link, as one domain has it."""

    lsp_id: str
    first: int
    width: int
    modulation: str


def check_blocks(world, but=(), allows_holds=True):
    """This holds at any moment, also while LSPs are set up, moved or removed."""
    for name in world.pces.keys() - but:
        pce = world.pces[name]
        converters = _converters(pce.view)
        for leg in pce.claims.legs.values():
            if leg.demand.lightpath:
                _check_stretches(world.network.settings, converters, leg)
        _check_marks(pce, allows_holds and bool(pce.holds))


def check_settled_blocks(world):
    """Each slot has one user, and the two domains of a border link agree on it."""
    check_blocks(world, allows_holds=False)
    books = {name: lit_in(pce) for name, pce in world.pces.items()}
    for link in world.network.links:
        one, other = (books[world.network.domain_of(end)] for end in (link.a, link.b))
        for end in ((link.a, link.a_port), (link.b, link.b_port)):
            assert sorted(one[end]) == sorted(other[end]), "a border link is booked two ways"
            assert len(slots_of(one[end])) == sum(e.width for e in one[end]), "blocks overlap"


def lit_in(pce):
    """By the node and port that the light leaves from."""
    lit = defaultdict(list)
    for leg in pce.claims.legs.values():
        for hop in leg.all_hops if leg.demand.lightpath else ():
            for arc in (hop.arc, hop.arc.reverse)[: 1 + leg.demand.bidirectional]:
                lit[arc.tail, arc.port].append(Lit(leg.lsp.id, *_light_of(hop)))
    return lit


def slots_of(lights):
    return {slot for each in lights for slot in block(each.first, each.width)}


def _converters(view):
    borders = [e for e in view.links if not {e.a, e.b} <= view.nodes.keys()]
    converters = {name for name, node in view.nodes.items() if node.converter}
    return converters | {end for link in borders for end in (link.a, link.b)}


def _light_of(hop):
    return hop.channel, hop.width, hop.modulation


def _check_stretches(settings, converters, leg):
    stretch, gbps = [], leg.demand.gbps
    for hop in leg.all_hops:
        stretch.append(hop)
        if hop.arc.head in converters or hop is leg.all_hops[-1]:
            assert len(set(map(_light_of, stretch))) == 1, "a block changes within its stretch"
            links = [each.arc.link.attributes for each in stretch]
            need = need_of(settings, links, gbps) if gbps else ("", 1)
            assert need, "a stretch is beyond reach, mixes grids or overfills a wavelength"
            assert need == (hop.modulation, hop.width), "the modulation or the width is wrong"
            count = min((link.slots if gbps else 0) or link.wavelengths for link in links)
            assert 0 <= hop.channel <= count - hop.width, "a block is outside the band"
            stretch = []


def _check_marks(pce, has_holds):
    lit = lit_in(pce)
    for end, arc in pce.ted.arc_at.items():
        owners = {}
        for each in lit[end]:
            for slot in block(each.first, each.width):
                assert owners.setdefault(slot, each.lsp_id) == each.lsp_id, "two LSPs share a slot"
        link = arc.link.attributes
        unused = (1 << (link.slots or link.wavelengths)) - 1 - sum(1 << slot for slot in owners)
        assert not arc.free_channels & ~unused, "a slot that is in use is marked as free"
        assert has_holds or arc.free_channels == unused, "a slot is marked, and nobody has it"
