"""Wireshark's dissector as an independent reader of what we encode."""

import pytest

from pce_app.pcep import objects, subobjects, tlvs
from pce_app.pcep.messages import Message
from tests.tshark import packets_of, plain

RP = objects.Rp(0x50, 9, (tlvs.PathSetupType(1),), mandatory=True)
KEY = subobjects.PathKeyHop(4660, "192.0.2.9")
HOP = subobjects.Ipv4Hop("192.0.2.7")
IDENTIFIERS = tlvs.LspIdentifiers("192.0.2.1", 2, 3, 4, "192.0.2.5")

# Each message, and what tshark must find in it under the prefix "pcep.".
CASES = {
    "open": (
        Message(1, (objects.Open(30, 120, 7, (tlvs.StatefulCapability(5), tlvs.Cooperation())),)),
        {
            "obj.open.keepalive": 30,
            "obj.open.deadtime": 120,
            "obj.open.sid": 7,
            "stateful-pce-capability.lsp-instantiation": 1,
        },
    ),
    "request": (
        Message(
            3,
            (
                objects.Svec(1, (9,)),
                RP,
                objects.EndPoints("192.0.2.1", "192.0.2.2", mandatory=True),
                objects.ObjectiveFunction(1),
                objects.Lspa(3, 2),
                objects.Bandwidth(125_000),
                objects.Metric(2, 14.5, flags=2),
                objects.Iro((subobjects.As2Hop(65001),)),
                objects.Xro((HOP,)),
            ),
        ),
        {
            "obj.svec.request_id_number": 9,
            "obj.rp.requested_id_number": 9,
            "rp.flags.b": 1,
            "rp.flags.v": 1,
            "pst": 1,
            "obj.end_point.source_ipv4_address": "192.0.2.1",
            "obj.end_point.destination_ipv4_address": "192.0.2.2",
            "obj.of.code": 1,
            "obj.lspa.setup_priority": 3,
            "obj.lspa.holding_priority": 2,
            "bandwidth": 125_000,
            "metric.flags.c": 1,
            "obj.metric.metric_value": "14.5",
            "subobj.autonomous_sys_num.as_number": 65001,
            "subobj.ipv4.ipv4": "192.0.2.7",
        },
    ),
    "key expansion": (
        Message(3, (RP, objects.PathKey((KEY,)))),
        {"subobj.pksv4.path_key": 4660, "subobj.pksv4.pce_id": "192.0.2.9"},
    ),
    "route": (
        Message(
            4,
            (
                RP,
                objects.Ero(
                    (subobjects.InterfaceHop("192.0.2.2", 3), subobjects.channel_label(5, 100))
                ),
            ),
        ),
        {
            "subobj.unnumb_interfaceID.router_id": "192.0.2.2",
            "subobj.unnumb_interfaceID.interface_id": 3,
            "subobj.label_control.c_type": 2,
            "subobj.label_control.label": "22:00:00:05",
        },
    ),
    "flexible grid": (
        Message(
            12,
            (objects.Srp(4), objects.Lsp(0), objects.Ero((subobjects.block_label(7, 5), HOP))),
        ),
        {
            "subobj.label_control.c_type": 2,
            # RFC 7699: grid 3, spacing 5, n = 19 and m = 5, which is 193.1875 to 193.25 THz
            "subobj.label_control.label": "6a:00:00:13:00:05:00:00",
            "subobj.ipv4.ipv4": "192.0.2.7",
        },
    ),
    "no path": (
        Message(4, (RP, objects.NoPath(1, tlvs=(tlvs.NoPathVector(2), tlvs.Reason(1, "why"))))),
        {"obj.no_path.nature_of_issue": 1, "no_path_tlvs.unk_dest": 1},
    ),
    "notification": (
        Message(5, (objects.Notification(2, 1),)),
        {"notification.type": 2, "obj.notification.value": 1},
    ),
    "error": (Message(6, (objects.Error(6, 3),)), {"error.type": 6, "error.value": 3}),
    "close": (Message(7, (objects.Close(2),)), {"obj.close.reason": 2}),
    "report": (
        Message(
            10,
            (
                objects.Srp(4, flags=1),
                objects.Lsp(5, 9, (tlvs.SymbolicName(b"hello"), IDENTIFIERS)),
                objects.Ero(),
                objects.Rro((HOP,)),
            ),
        ),
        {
            "obj.srp.id-number": 4,
            "obj.srp.flags.remove": 1,
            "obj.lsp.plsp-id": 5,
            "obj.lsp.flags.delegate": 1,
            "tlv.symbolic-path-name": "hello",
            "tlv.ipv4-lsp-id.tunnel-id": 3,
            "tlv.ipv4-lsp-id.tunnel-endpoint-addr": "192.0.2.5",
        },
    ),
}


@pytest.fixture(scope="module")
def dissected(tmp_path_factory):
    capture = tmp_path_factory.mktemp("tshark") / "pcep.pcap"
    packets = packets_of((message.encode() for message, _ in CASES.values()), 4189, capture)
    return {
        case: {field.get("name"): field.get("show") for field in packet.iter()}
        for case, packet in zip(CASES, packets, strict=True)
    }


@pytest.mark.parametrize("case", CASES)
def test_tshark_reads_what_we_meant(dissected, case):
    message, expected = CASES[case]
    fields = dissected[case]
    assert not {"_ws.malformed", "_ws.expert"} & fields.keys()
    assert plain(fields["pcep.msg"]) == message.type
    assert {name: plain(fields.get(f"pcep.{name}")) for name in expected} == expected
