"""The target of scripts/fuzz.sh. It seeds the corpus, its first argument, with real PCEP."""

import json
import sys
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pce_app.pcep"]):
    from pce_app.pcep.describe import describe
    from pce_app.pcep.layout import DecodeError, EncodeError
    from pce_app.pcep.messages import decode
    from pce_app.pcep.objects import Open
    from pce_app.pcep.session import Session, at_least_keepalive
    from tests.faults.test_hostile_peers import TRAFFIC

OPENING = bytes.fromhex("2001000c 01100008 201e7801 20020004")


def try_one(data):
    with suppress(DecodeError):
        for message in decode(data):
            json.dumps(describe(message), allow_nan=False)
            with suppress(EncodeError):  # text that was not UTF-8 may have grown
                assert len(message.encode()) == message.size
    for stream in (data, OPENING + data):
        session = Session(Open(30, 120, 1), at_least_keepalive(5), 0)
        session.receive(stream[: len(stream) // 2], 0)
        session.receive(stream[len(stream) // 2 :], 0)
        list(decode(session.take_output()))


if __name__ == "__main__":
    for number, data in enumerate({OPENING, *(sent.message.encode() for sent in TRAFFIC)}):
        Path(sys.argv[1], f"seed-{number}").write_bytes(data)
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
