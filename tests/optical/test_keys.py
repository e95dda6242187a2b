"""The physical keys in a network file."""

from pathlib import Path

import pytest

from pce_app.model.errors import InputError
from pce_app.model.network_file import read_network, split_network
from pce_app.model.physical import Fibre, Optics, Rate


def read(directory, settings="", defaults="", keys=""):
    path = directory / "line.yaml"
    path.write_text(
        f"settings: {{optics: {{{settings}}}}}\n"
        f"defaults: {{{defaults}}}\n"
        "domains: {X: {nodes: [p, q, r]}}\n"
        f"links: [{{a: p, b: q}}, {{a: q, b: r, {keys}}}]\n"
    )
    return read_network(path)


def test_rate_labels():
    assert [(rate, rate.label) for rate in Rate] == [(10, "10G"), (40, "40G"), (100, "100G")]


def test_a_link_overrides_the_defaults(tmp_path):
    network = read(tmp_path, defaults="span_km: 100, node_loss_db: 9", keys="span_km: 80")
    found = [(each.attributes.span_km, each.attributes.node_loss_db) for each in network.links]
    assert found == [(100, 9), (80, 9)]


def test_the_keys_survive_a_split(tmp_path):
    whole = read(tmp_path, "grid_ghz: 12.5, ber_limit: 1e-5", "span_km: 100", "gamma_per_w_km: 2")
    part = read_network(split_network(whole, tmp_path / "parts")["X"])
    assert part.settings.optics == Optics(grid_ghz=12.5, ber_limit=1e-5)
    assert [each.attributes for each in part.links] == [each.attributes for each in whole.links]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"settings": "grid_ghz: 75"}, "line 1: grid_ghz: must be 100, 50, 25 or 12.5, not 75"),
        ({"settings": "ber_limit: 0"}, "ber_limit must be greater than 0"),
        ({"defaults": "span_km: 0"}, "line 2: span_km must be greater than or equal to 10"),
        ({"keys": "launch_power_dbm: nan"}, "launch_power_dbm must be a finite number"),
        ({"keys": "noise_figure: 5"}, "did you mean 'noise_figure_db'"),
    ],
)
def test_bad_values_are_explained(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **given)


def test_the_manual_gives_every_key_with_its_default():
    manual = (Path(__file__).parents[2] / "docs" / "optical-model.md").read_text(encoding="utf-8")
    for key, field in (Fibre.model_fields | Optics.model_fields).items():
        assert f"| `{key}` | {field.default:g} |" in manual
