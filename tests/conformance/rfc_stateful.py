"""The bytes of stateful PCEP and of segment routing. Nothing here comes from `pce_app`."""

import struct

from tests.conformance import rfc

RSVP_TE, SR = 0, 1
# Flags of an LSP object, with its operational field
DELEGATE, SYNC, REMOVE, CREATED = 0x1, 0x2, 0x4, 0x80
DOWN, UP, GOING_UP = 0x00, 0x10, 0x40
# Flags of an SR subobject
IS_LABEL, HAS_LABEL_FIELDS, NO_SID, NO_NAI = 0x1, 0x2, 0x4, 0x8
# Association types
PROTECTION, DISJOINT, SR_POLICY = 1, 2, 6
VENDOR_INFORMATION = 34
STATEFUL = rfc.word_tlv(16, 0x5)  # it takes updates and initiations


def setup_types(*types, max_depth=4):
    listed = bytes([0, 0, 0, len(types), *types])
    if SR in types:
        listed += bytes(-len(types) % 4) + rfc.word_tlv(26, max_depth)
    return rfc.tlv(34, listed)


def setup_type(number):
    return rfc.word_tlv(28, number)


def association_types(*types):
    return rfc.tlv(35, struct.pack(f"!{len(types)}H", *types))


def srp(srp_id=0, setup=RSVP_TE, flags=0):
    return rfc.item(rfc.SRP, struct.pack("!II", flags, srp_id) + setup_type(setup) * bool(setup))


def lsp(plsp_id, flags=0, *tlvs):
    return rfc.item(rfc.LSP, struct.pack("!I", plsp_id << 12 | flags) + b"".join(tlvs))


def name(text):
    return rfc.tlv(17, text.encode())


def identifiers(sender, end_point, lsp_id=1, tunnel_id=1):
    numbers = struct.pack("!HH", lsp_id, tunnel_id)
    return rfc.tlv(18, rfc.ip(sender) + numbers + rfc.ip(sender) + rfc.ip(end_point))


def sr_subobject(nai_type, flags, body=b""):
    return rfc.subobject(36, struct.pack("!H", nai_type << 12 | flags) + body)


def sid(label):
    return sr_subobject(0, IS_LABEL | NO_NAI, struct.pack("!I", label << 12))


def recorded(*hops):
    return rfc.route(*hops, object_class=rfc.RRO)


def association(kind, source, *tlvs, number=1, leaves=False):
    """With a source of 16 bytes it is the IPv6 form."""
    body = struct.pack("!xxHHH", leaves, kind, number) + source + b"".join(tlvs)
    return rfc.item(rfc.ASSOCIATION, body, object_type=1 + (len(source) == 16))


def policy_id(colour, end_point):
    return rfc.tlv(31, struct.pack("!I", colour) + rfc.ip(end_point))


def candidate_path_id(origin, asn, originator, number):
    address = bytes(12) + rfc.ip(originator)
    return rfc.tlv(57, struct.pack("!BxxxI", origin, asn) + address + struct.pack("!I", number))


def labels(message):
    return [int.from_bytes(hop[4:8]) >> 12 for hop in message.only(rfc.ERO).subobjects]


def srp_id(message):
    return message.only(rfc.SRP).fields("II")[1]


def plsp_id(message):
    return message.only(rfc.LSP).fields("I")[0] >> 12


def lsp_flags(message):
    return message.only(rfc.LSP).fields("I")[0] & 0xFFF


def attributes(message):
    """The bytes of each object after the ERO."""
    return [each.packed for each in message.paths[0].items[1:]]
