"""The fast forms against slow ones that follow the definitions."""

from math import cos, erfc, exp, fsum, pi, sin, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pce_app.model.physical import Rate
from pce_app.optical.xpm import PhaseEstimator
from tests.optical.lines import OPTICS, osnr_for_limit_db, required_osnr_db

BIT_PS = 1000 / 10.7


def xpm_gain_term_by_term(symbols, symbol_ps, spans, walk_off_ps, slip_ps):
    def g(t):
        return (abs(t) + walk_off_ps * exp(-abs(t) / walk_off_ps)) / 2

    def r(t):
        return (g(t + BIT_PS) - 2 * g(t) + g(t - BIT_PS)) / BIT_PS

    def link_r(t):
        return fsum((spans - abs(j)) * r(t + j * slip_ps) for j in range(1 - spans, spans))

    lags = range(1, symbols + 1)
    return (
        (1 + 1 / symbols) * link_r(0)
        - 2 / symbols * sum(link_r(k * symbol_ps) for k in lags)
        + 2 / symbols**2 * sum((symbols - k) * link_r(k * symbol_ps) for k in lags)
    )


@given(
    symbols=st.integers(1, 20),
    symbol_ps=st.floats(10, 100),
    spans=st.integers(1, 40),
    walk_off_ps=st.floats(0.01, 20000),
    slip_ps=st.floats(0, 30) | st.floats(0, 3000),
)
def test_xpm_equals_the_sum_over_all_pairs_of_spans(
    symbols, symbol_ps, spans, walk_off_ps, slip_ps
):
    gain = PhaseEstimator(symbols, symbol_ps, BIT_PS).xpm_gain(spans, walk_off_ps, slip_ps)
    expected = xpm_gain_term_by_term(symbols, symbol_ps, spans, walk_off_ps, slip_ps)
    assert gain == approx(expected, rel=1e-5, abs=1e-10)


@pytest.mark.parametrize("slip_ps", [0, 0.001, 0.1, 0.5, 24])
def test_xpm_of_a_thousand_spans(slip_ps):
    gain = PhaseEstimator(5, 35.7, BIT_PS).xpm_gain(1000, 234, slip_ps)
    assert gain == approx(xpm_gain_term_by_term(5, 35.7, 1000, 234, slip_ps), rel=1e-3)


def exact_psk_ber(osnr_db, variance_rad2, rate):
    """From the Fourier series of the phase of a carrier in Gaussian noise."""
    symbols = 2 if rate == Rate.G40 else 1
    snr = symbols * 10 ** (osnr_db / 10) * 12.5 / OPTICS.symbol_rate_gbd(rate)

    def density(phase):
        along = sqrt(snr) * cos(phase)
        return (exp(-snr) + sqrt(pi) * along * exp(along**2 - snr) * erfc(-along)) / (2 * pi)

    steps = 256
    shares = [(p, density(p) * 2 * pi / steps) for p in (2 * pi * n / steps for n in range(steps))]
    series = 0
    for m in range(1, 64):
        coefficient = sum(share * cos(m * phase) for phase, share in shares)
        series += sin(m * pi / 4) / m * coefficient**symbols * exp(-(m**2) * variance_rad2 / 2)
    return (3 / 4 - 2 / pi * series) / 2


@pytest.mark.parametrize("rate", [Rate.G40, Rate.G100])
@pytest.mark.parametrize("variance_rad2", [0, 0.005, 0.01, 0.02, 0.03, 0.04])
def test_psk_ber_agrees_with_the_exact_series(rate, variance_rad2):
    exact_db = osnr_for_limit_db(lambda osnr_db: exact_psk_ber(osnr_db, variance_rad2, rate))
    assert required_osnr_db(rate, variance_rad2) == approx(exact_db, abs=0.11)
