import subprocess

import pytest

from mininet_topos import load_network
from pce_app.controller.pcep.message_log import MAX_MESSAGES, MessageLog
from pce_app.pcep import objects, tlvs
from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import Message
from pce_app.procedures.registry import PATH_PROCEDURES, TREE_PROCEDURES
from pce_app.simulation.pcap import capture
from pce_app.simulation.world import Sent
from pce_app.views.messages import message_view
from tests.commands import lines, quick, result
from tests.tools import require

DIRECTORY = load_network("three-domain").directory
BRPC = """\
     ms  A    B    C
    0.0  |--->|    |  PCReq  brpc: h1 to h3; along A B C
    6.0  |    |--->|  PCReq  brpc: h1 to h3; along A B C
   12.0  |    |<---|  PCRep  2 offers: c1 at cost 24, c2 at cost 4
   18.0  |<---|    |  PCRep  2 offers: b1 at cost 36, b2 at cost 10
"""
FAULTS = "_ws.malformed || tcp.analysis.flags || _ws.expert.severity >= error"


def tshark(file, shown, *fields):
    command = [require("tshark"), "-n", "-r", file, "-Y", shown, "-T", "fields"]
    command += ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"]
    command += [word for field in fields for word in ("-e", field)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in output.splitlines()]


def test_the_diagram_of_brpc():
    done = quick("path", "three-domain", "h1", "h3", "--procedure", "brpc", "--trace")
    assert done.stdout.endswith(BRPC)


def test_a_request_inside_one_domain_has_an_empty_trace():
    assert "No PCEP" in quick("path", "three-domain", "a1", "a2", "--trace").stdout


@pytest.mark.parametrize(
    "request_words",
    [f"path three-domain h1 h3 --procedure {name}" for name in PATH_PROCEDURES]
    + [f"tree three-domain h1 h2 h3 --procedure {name}" for name in TREE_PROCEDURES],
)
def test_a_trace_holds_the_messages_that_were_counted(request_words):
    traced = result(*request_words.split(), "--trace")
    trace = traced.pop("trace")
    assert traced == result(*request_words.split())
    assert (len(trace), sum(e["bytes"] for e in trace)) == (traced["messages"], traced["bytes"])
    assert all(each["summary"] for each in trace)


def test_tshark_reads_every_procedures_messages(tmp_path):
    table, file = tmp_path / "requests.csv", tmp_path / "out.pcap"
    rows = [f"hes,hpl,{name}" for name in PATH_PROCEDURES]
    table.write_text("\n".join(["source,destination,procedure", *rows]))
    answers = lines("path", "nine-domain", "--requests", table, "--trace", "--pcap", file)
    domains = load_network("nine-domain").directory.domains
    assert tshark(file, "pcep", "ip.src", "ip.dst", "pcep.msg_length") == [
        [domains[each["from"]].address, domains[each["to"]].address, str(each["bytes"])]
        for answer in answers
        for each in answer["trace"]
    ]
    assert tshark(file, FAULTS, "frame.number") == []


@pytest.mark.parametrize(
    "request_words",
    ["tree three-domain h1 h2 h3", "path three-domain h1 h3 --rate 40G --architecture riv"],
)
def test_tshark_reads_trees_and_validators(tmp_path, request_words):
    answer = result(*request_words.split(), "--pcap", tmp_path / "out.pcap")
    found = tshark(tmp_path / "out.pcap", f"pcep && !({FAULTS})", "pcep.msg")
    assert len(found) == answer["messages"]


def test_the_longest_message_is_cut_into_segments(tmp_path):
    leaves = objects.TreeEndPoints("10.0.0.1", ("10.0.0.2",) * 16_375)
    message = Message(MessageType.PCREQ, (objects.Rp(0, 1), leaves))
    (tmp_path / "out.pcap").write_bytes(capture([Sent(0, "A", "B", message)], DIRECTORY))
    found = tshark(tmp_path / "out.pcap", f"pcep || {FAULTS}", "pcep.msg_length")
    assert found == [[str(message.size)]]


def test_a_capture_that_cannot_be_written_stops_the_command(tmp_path):
    done = quick("path", "three-domain", "h1", "h3", "--pcap", tmp_path / "no/out.pcap", status=2)
    assert (done.stdout, "out.pcap" in done.stderr) == ("", True)


def test_a_summary_is_one_short_line_and_keeps_an_lsps_secret():
    refusal = Message(MessageType.PCREP, (objects.NoPath(tlvs=(tlvs.Reason(1, "a\nb" * 500),)),))
    summary = message_view(refusal, DIRECTORY)["summary"]
    assert summary.isprintable()
    assert len(summary) == 240
    lsp = objects.Lsp(0, tlvs=(tlvs.SymbolicName(b"A-7/c0ffee/1"),))
    assert (
        message_view(Message(MessageType.PCINITIATE, (lsp,)), DIRECTORY)["summary"] == "set up A-7"
    )


def test_a_controllers_log_is_bounded_and_says_when_it_lost_messages():
    log = MessageLog(DIRECTORY.domains["A"], DIRECTORY)
    for time_s in range(2 * MAX_MESSAGES):
        log.note(time_s, "127.10.0.2", Message(MessageType.PCREP).encode())
    everything = log.describe(since_s=0)
    assert (len(everything["messages"]), everything["complete"]) == (MAX_MESSAGES, False)
    assert log.describe(since_s=MAX_MESSAGES + 1)["complete"]


def test_what_an_ended_session_never_sent_does_not_hide_a_loss():
    log = MessageLog(DIRECTORY.domains["A"], DIRECTORY)
    for data in [Message(MessageType.PCREP).encode()] * (MAX_MESSAGES + 1) + [b""]:
        log.note(0, "127.10.0.2", data)
    assert not log.describe(since_s=0)["complete"]
