"""The file of keys, and kernels that cannot use it. Signed sessions are in `tests/conformance`."""

import errno
import os
from ipaddress import IPv4Network
from unittest import mock

import pytest
from oslo_config import cfg

from mininet_topos import load_network
from pce_app.controller import config_file
from pce_app.controller.options import read_md5_keys
from pce_app.controller.pcep import tcp_md5
from pce_app.model.errors import InputError, SetupError

VIEW = load_network("three-domain").view("A")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# nothing\n", "holds no key"),
        ("hush", "1.*a space, and a key"),
        (f"\nB hush{'h' * 77}", "2.*up to 80 ASCII"),
        ("B hush\N{SNOWMAN}", "up to 80 ASCII"),
        ("hush B", "must be a domain"),
        ("10.0.0.1/8 hush", "must be a domain"),
        ("B hush\n127.10.0.2 hush", "2.*has a key already"),
    ],
)
def test_a_faulty_file_is_refused_and_never_quoted(tmp_path, text, complaint):
    (file := tmp_path / "keys").write_text(text)
    with pytest.raises(InputError, match=complaint) as refused:
        read_md5_keys(file, VIEW)
    assert "hush" not in str(refused.value)


def test_ryu_managers_configuration_names_the_file_too(tmp_path):
    (tmp_path / "keys").write_text("B hush\r\n")
    file = tmp_path / "ryu.conf"
    file.write_text("[pce]\nnetwork = three-domain\ndomain = A\ntcp_md5_file = keys\n")
    configuration = cfg.ConfigOpts()
    configuration(["--config-file", str(file)])
    _, options = config_file.read(configuration)
    assert options.md5_keys == {IPv4Network("127.10.0.2/32"): b"hush"}
    assert "hush" not in repr(options)


@pytest.mark.parametrize(
    ("code", "advice"), [(errno.ENOPROTOOPT, "CONFIG_TCP_MD5SIG"), (errno.ENOMEM, "optmem_max")]
)
def test_a_kernel_that_refuses_the_keys_is_explained(code, advice):
    sock = mock.Mock(**{"setsockopt.side_effect": OSError(code, os.strerror(code))})
    with pytest.raises(SetupError, match=f"cannot use TCP-MD5.*{advice}"):
        tcp_md5.sign(sock, {IPv4Network("127.23.0.0/24"): b"hush"})
