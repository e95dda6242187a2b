"""What must hold for every value that validation accepts."""

from dataclasses import astuple
from functools import reduce
from math import isfinite

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pce_app.model.physical import Fibre, Optics, Rate
from pce_app.optical import Noise, assess, assess_among, ber_of
from tests.optical.lines import OPTICS, line, link

ROUNDING = 1 + 1e-9


def valid_keys(section):
    """Any keys of `section`, with values from the whole of their ranges and often at an end."""
    values = {}
    for key, field in section.model_fields.items():
        bounds = {
            name: getattr(rule, name)
            for rule in field.metadata
            for name in ("ge", "gt", "le")
            if hasattr(rule, name)
        }
        if key == "grid_ghz":
            values[key] = st.sampled_from([100, 50, 25, 12.5])
            continue
        low, high = bounds.get("ge", 5e-324), bounds["le"]
        between = st.integers if field.annotation is int else st.floats
        values[key] = st.sampled_from([low, high]) | between(low, high)
    return st.fixed_dictionaries({}, optional=values) | st.fixed_dictionaries(values)


rates = st.sampled_from(Rate)
any_optics = valid_keys(Optics).map(lambda keys: Optics(**keys))
any_length_km = st.sampled_from([0, 1e-6, 1e6]) | st.floats(0, 1e6) | st.floats(0, 2000)
links = st.builds(
    link,
    st.floats(0, 900),
    wavelengths=st.integers(1, 12),
    node_loss_db=st.floats(0, 25),
    launch_power_dbm=st.floats(-3, 3),
)
paths = st.lists(links, max_size=5)


@settings(max_examples=400, deadline=None)
@given(valid_keys(Fibre), any_length_km, st.integers(0, 4), any_optics)
def test_every_term_is_finite(keys, length_km, wavelengths, optics):
    path = [link(length_km, optics, wavelengths=wavelengths, **keys)] * 3
    for rate in Rate:
        quality = assess(path, rate, optics)
        assert all(map(isfinite, astuple(quality)))
        assert 0 <= quality.ber <= 0.5
        assert min(path[0].noise(rate)) >= 0


@settings(max_examples=500)
@given(
    rates,
    st.just(OPTICS) | any_optics,
    st.tuples(*[st.floats(0, top) for top in (0.1, 0.01, 300, 100, 2, 0.1)]),
    st.sampled_from(Noise._fields),
    st.floats(0, 1e-3) | st.floats(0, 1e12),
)
def test_ber_does_not_fall_as_any_field_grows(rate, optics, fields, name, more):
    noise = Noise(*fields)
    worse = noise._replace(**{name: getattr(noise, name) + more})
    assert noise.dominates(worse)
    assert worse.dominates(noise) == (worse == noise)
    assert ber_of(noise, rate, optics) <= ber_of(worse, rate, optics) * ROUNDING + 1e-300


@given(paths, rates, st.integers(0, 5))
def test_extending_link_by_link_gives_the_same_ber(path, rate, guard):
    noise = Noise.start()
    for each in path:
        shorter, noise = noise, noise.plus(each.noise(rate, guard))
        assert shorter.dominates(noise)
    assert ber_of(noise, rate, OPTICS) == assess(path, rate, OPTICS, guard).ber


@given(paths, rates)
def test_both_directions_agree(path, rate):
    there, back = assess(path, rate, OPTICS), assess(path[::-1], rate, OPTICS)
    assert astuple(there) == approx(astuple(back), rel=1e-9, abs=1e-300)


@given(paths, rates)
def test_the_penalties_account_for_the_effective_osnr(path, rate):
    q = assess(path, rate, OPTICS)
    penalties_db = [q.cd_penalty_db, q.pmd_penalty_db, q.spm_penalty_db, q.xpm_margin_db]
    assert q.osnr_db - q.implementation_penalty_db - sum(penalties_db) == approx(
        q.effective_osnr_db, abs=1e-9
    )


def distances_from(channel, channels, guard=0):
    return [abs(other - channel) for other in range(channels) if abs(other - channel) > guard]


@given(st.floats(0, 2000), st.integers(1, 40), rates, st.integers(0, 8))
def test_the_worst_case_is_that_of_the_most_exposed_channel(length_km, channels, rate, guard):
    path = [link(length_km, wavelengths=channels)]
    worst_rad2 = max(
        assess_among(path, rate, OPTICS, [distances_from(n, channels, guard)]).xpm_variance_rad2
        for n in range(channels)
    )
    assert assess(path, rate, OPTICS, guard).xpm_variance_rad2 == approx(worst_rad2, rel=1e-9)


def test_the_worst_of_40_channels_is_channel_20():
    among = assess_among(line(1600), Rate.G100, OPTICS, [distances_from(20, 40)] * 4)
    assert among.ber == approx(assess(line(1600), Rate.G100, OPTICS).ber, rel=1e-9)


def test_a_guard_band_can_leave_the_edge_most_exposed():
    narrow = link(400, wavelengths=5)
    assert narrow.noise(Rate.G100, 3) == narrow.noise_among(Rate.G100, [4])
    assert narrow.noise(Rate.G100, 3).xpm_variance_rad2 > 0


def test_neighbours_count_only_on_their_own_link():
    short, long = link(80), link(800)
    quality = assess_among([short, long], Rate.G40, OPTICS, [[1, 1, 3], []])
    adjacent, _, third = short.xpm_variances_rad2[Rate.G40][:3]
    assert quality.xpm_variance_rad2 == approx(2 * adjacent + third)


@pytest.mark.parametrize("distances", [[[0]], [[-1]], [[40]], [], [[1], [1]]])
def test_impossible_neighbours_are_rejected(distances):
    with pytest.raises(ValueError):
        assess_among([link(80)], Rate.G100, OPTICS, distances)


def test_a_negative_guard_band_is_rejected():
    with pytest.raises(ValueError, match="guard band"):
        assess([link(80)], Rate.G100, OPTICS, -1)


@pytest.mark.parametrize("rate", Rate)
@pytest.mark.parametrize("length_km", [0, None])
def test_a_link_of_no_length_adds_only_its_nodes(rate, length_km):
    quality = assess([link(length_km)], rate, OPTICS)
    assert (quality.spans, quality.nonlinear_phase_rad, quality.xpm_variance_rad2) == (0, 0, 0)
    assert quality.osnr_db == approx(34.94, abs=0.005)
    assert quality.acceptable
    assert assess([link(length_km, node_loss_db=0)], rate, OPTICS).osnr_db == 100


@pytest.mark.parametrize("rate", Rate)
def test_a_hopeless_path_is_a_coin_toss(rate):
    quality = assess([link(1e6, span_km=500, loss_db_per_km=2)], rate, OPTICS)
    assert quality.ber == 0.5
    assert not quality.acceptable


def test_the_extra_node_is_like_the_noisiest():
    quiet, noisy = (link(0, node_loss_db=db).noise(Rate.G10) for db in (10, 20))
    noise = reduce(Noise.plus, [quiet, noisy, quiet], Noise.start())
    assert noise.end_inverse_osnr == noisy.inverse_osnr


@pytest.mark.parametrize(
    ("length_km", "span_km", "spans"), [(1, 80, 1), (80, 80, 1), (80.1, 80, 2), (240.3, 80.1, 3)]
)
def test_spans(length_km, span_km, spans):
    assert link(length_km, span_km=span_km).spans == spans


def test_links_with_the_same_physical_keys_share_a_table():
    assert link(400) is link(400, Optics(), metric=7)
    assert link(400) is not link(400, noise_figure_db=5)
    assert link(400) is not link(400, Optics(grid_ghz=50))
