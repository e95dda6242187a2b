"""A lab of the benchmark's own, which leaves the user's state alone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from unittest import mock

from mininet_topos.bundled import network_path
from mininet_topos.controllers import Setup
from mininet_topos.lab import Lab


@contextmanager
def lab_running(name: str, validators: bool = False) -> Iterator[Lab]:
    with TemporaryDirectory() as home, mock.patch.dict(os.environ, PCE_HOME=home):
        try:
            yield Lab.up(network_path(name), (), Setup(validators=validators))
        finally:
            Lab.down()
