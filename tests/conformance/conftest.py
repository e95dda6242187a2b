import pytest

from tests.conformance import speaker
from tests.tools import require


@pytest.fixture(scope="module", autouse=True)
def tshark_reads_all_that_controllers_sent(tmp_path_factory):
    tshark = require("tshark")
    speaker.heard.clear()
    yield
    if speaker.heard:
        assert not speaker.malformed(speaker.heard, tmp_path_factory.mktemp("heard"), tshark)
