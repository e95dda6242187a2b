import json

import pytest

from pce_app.topologies.importing.readers.speeds import speed_mbps
from tests.topologies.samples import SNDLIB_NATIVE, SNDLIB_XML, one_link


def speed_of(network):
    return network.links[0].attributes.bandwidth_mbps


@pytest.mark.parametrize(
    ("label", "mbps"),
    [
        ("45 Mbps DS-3", 45),
        ("OC-48, 2.5 Gbit/s", 2500),
        ("2,5 Gb/s", 2500),
        ("9600 bit/s", 0.0096),
        ("Ring2 64 kbps", 0.064),
        ("155M", 155),
        ("10G Ethernet", 10_000),
        ("10GEx4", 40_000),
        ("10 Gigabit Ethernet", 10_000),
        ("2.488 Gbps", 2488),
        ("3 \N{MULTIPLICATION SIGN} 622Mbps", 1866),
        ("8*GbE", 8000),
        ("2 x E3 (68Mbps)", 68),
        ("4x1 Gbps + 2x STM-1", 4311.04),
        ("GE+GE", 2000),
        ("A+B T1", 1.544),
        ("OC192/STM64", 9953.28),
        ("OC-3c", 155.52),
    ],
)
def test_a_label_with_one_speed_is_read(label, mbps):
    assert speed_mbps(label) == mbps


@pytest.mark.parametrize(
    "label",
    [
        *("<10 Gbps", "≥ 1 Gb/s", "up to 1 Gbps", "OC3 and below", "10 Gbps+", "N x 10Gbit/s"),
        *("1-10Gbps", "300M-1Gb/s", "34/45 Mbit/s", "1 to 10 Gbps", "GigE/FE", "dual 10GE"),
        *("1,000 Mbps", "10 000 Mbps", ".5 Gbps", "Red", "4G backup", "100 m", "GEANT2", "10"),
        *("Ten GigE", "hundred GigE", "five T1", "sub-T1", "1.000 Mbps", "1.000Mbps"),
        *("STM-1 and STM-1", "1GE & 1GE", "10 Gbps, 10 Gbps"),
        *("GE 0/1", "e1", "9" * 1000 + " Gbps"),
    ],
    ids=lambda label: label[:20],
)
def test_any_other_label_is_not(label):
    assert speed_mbps(label) is None


@pytest.mark.parametrize("kind", ["gml", "graphml", "json"])
@pytest.mark.parametrize(
    ("attributes", "mbps", "note"),
    [
        ({"LinkLabel": "45 Mbps DS-3"}, 45, "from labels (1): '45 Mbps DS-3' as 45 Mbit/s"),
        ({"capacity": "about 2 Gbps"}, 2000, "among other words (1): 'about 2 Gbps' as 2000"),
        ({"label": "STM-1"}, 155.52, "from labels"),
        ({"label": "E1"}, 1000, "no single speed are not read (1): 'E1'"),
        ({"LinkLabel": "<10 Gbps"}, 1000, "no single speed are not read (1): '<10 Gbps'"),
        ({"LinkLabel": "Red", "LinkType": "T1"}, 1000, "not read (1): 'Red'"),
        ({"LinkLabel": "10 GB/s"}, 10_000, "taken as bits"),
        ({"LinkSpeed": "2.5", "LinkSpeedUnits": "G"}, 2500, ""),
        ({"LinkSpeedRaw": "1e10", "LinkLabel": "10GEx4"}, 10_000, "differ (1): '10GEx4'"),
        ({"capacity": "40", "capacity_unit": "Gbit/s"}, 40_000, ""),
        ({"capacity": "40"}, 1000, "10 Gbit/s, or call the attribute bandwidth_mbps (1): capacity"),
        ({"capacity": "10 Gbit/s"}, 10_000, ""),
        ({"bandwidth_mbps": "40", "LinkLabel": "1G"}, 40, "not read (1): linklabel"),
    ],
)
def test_a_speed_is_read_or_named(imported, kind, attributes, mbps, note):
    network, said = imported(one_link(kind, attributes))
    assert speed_of(network) == mbps
    assert note in said


@pytest.mark.parametrize(
    ("unit", "mbps"),
    [
        ("BITSPERSEC", 0.00248),
        ("KBITPERSEC", 2.48),
        ("MBITPERSEC", 2480),
        ("Gbit/s", 2_480_000),
        ("MBYTEPERSEC", 19_840),
        ("ERLANG", 1000),
    ],
)
def test_sndlib_capacities_are_in_the_files_unit(imported, unit, mbps):
    for text in (
        SNDLIB_NATIVE.replace("META (", f"META (\n unit = {unit}"),
        SNDLIB_XML.replace("<networkS", f"<meta><unit>{unit}</unit></meta><networkS"),
    ):
        network, said = imported(text)
        assert speed_of(network) == mbps
        assert unit in said
        assert "taken as Mbit/s" not in said


def test_every_unread_label_is_named(imported):
    colours = ["Red", "Green", "Blue", "Pink", "Grey", "Black", "Brown", "Cyan"]
    links = [{"source": 0, "target": 1, "LinkLabel": colour} for colour in colours * 2]
    _, said = imported(json.dumps({"nodes": [{"id": 0}, {"id": 1}], "links": links}))
    assert f"(8): {'; '.join(map(repr, colours))}\n" in said
