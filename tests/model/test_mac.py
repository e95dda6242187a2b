import pytest

from pce_app.model.errors import InputError
from pce_app.model.network_file import read_network, split_network

NETWORK = "domains: {A: {nodes: [a]}}\nlinks: []\nhosts:\n  h: {node: a, mac: %s}\n"


@pytest.mark.parametrize(
    ("typed", "mac"),
    [
        ("00:00:00:00:00:01", "00:00:00:00:00:01"),
        ("12:34:56:12:34:56", "12:34:56:12:34:56"),  # a number of base 60, to YAML 1.1
        ("0A-1B-2C-3D-4E-5F", "0a:1b:2c:3d:4e:5f"),
        ("null", None),
    ],
)
def test_a_mac_is_read_and_kept_by_a_split(save, tmp_path, typed, mac):
    split = split_network(read_network(save(NETWORK % typed)), tmp_path)
    assert read_network(split["A"]).hosts["h"].mac == mac


@pytest.mark.parametrize("typed", ["0:0:0:0:0:1", "01:00:5e:00:00:01", "00:00:00:00:00:00", "7"])
def test_a_mac_that_no_host_can_have_is_refused_with_its_line(save, typed):
    with pytest.raises(InputError, match=r"line 4.*MAC address"):
        read_network(save(NETWORK % typed))
