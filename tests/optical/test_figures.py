"""The figures in docs/optical-model.md."""

import pytest
from pytest import approx

from pce_app.model.physical import Optics, Rate
from pce_app.optical import assess
from tests.optical.lines import OPTICS, line, link, reach_km, required_osnr_db

NO_OOK = 40


@pytest.mark.parametrize(
    ("rate", "osnr_db"), [(Rate.G10, 10.45), (Rate.G40, 11.47), (Rate.G100, 13.30)]
)
def test_back_to_back(rate, osnr_db):
    assert required_osnr_db(rate) == approx(osnr_db, abs=0.005)


@pytest.mark.parametrize(
    ("rate", "reaches_km"),
    [
        (Rate.G10, [4000, 4000, 4000]),
        (Rate.G40, [2560, 2720, 2720]),
        (Rate.G100, [1920, 2800, 2880]),
    ],
)
def test_reach(rate, reaches_km):
    guards = [0, OPTICS.guard_channels(rate), NO_OOK]
    assert [reach_km(rate, guard) for guard in guards] == reaches_km


def xpm_penalty_db(rate, guard):
    quality = assess(line(2000), rate, OPTICS, guard)
    both_rad2 = quality.spm_variance_rad2 + quality.xpm_variance_rad2
    return required_osnr_db(rate, both_rad2) - required_osnr_db(rate, quality.spm_variance_rad2)


@pytest.mark.parametrize(
    ("rate", "printed"),
    [(Rate.G40, "0.70 0.149 0.068 0.042 0.031"), (Rate.G100, "3.54 0.58 0.235 0.130 0.084")],
)
def test_xpm_penalty_at_2000_km(rate, printed):
    for guard, figure in enumerate(printed.split()):
        assert f"{xpm_penalty_db(rate, guard):.{len(figure) - 2}f}" == figure


@pytest.mark.parametrize(("allowed_db", "guards"), [(0.1, [2, 4]), (0.14, [2, 3]), (0.2, [1, 3])])
def test_smallest_sufficient_guard_bands(allowed_db, guards):
    assert guards == [
        next(guard for guard in range(9) if xpm_penalty_db(rate, guard) < allowed_db)
        for rate in (Rate.G40, Rate.G100)
    ]


@pytest.mark.parametrize(("rate", "removed"), [(Rate.G40, 0.89), (Rate.G100, 0.93)])
def test_share_of_xpm_that_the_guard_band_removes(rate, removed):
    worst, guarded = (link(400).noise(rate, guard) for guard in (0, OPTICS.guard_channels(rate)))
    assert 1 - guarded.xpm_variance_rad2 / worst.xpm_variance_rad2 == approx(removed, abs=0.005)


@pytest.mark.parametrize(
    ("rate", "guard", "spm_rad2", "xpm_rad2", "ber"),
    [
        (Rate.G10, 0, 0, 0, 1.707e-13),
        (Rate.G40, 0, 3.972e-3, 7.245e-3, 1.991e-6),
        (Rate.G40, 2, 3.972e-3, 7.692e-4, 9.58e-8),
        (Rate.G100, 0, 5.173e-3, 2.651e-2, 2.056e-4),
        (Rate.G100, 3, 5.173e-3, 1.798e-3, 6.082e-7),
    ],
)
def test_four_links_of_400_km(rate, guard, spm_rad2, xpm_rad2, ber):
    quality = assess(line(1600), rate, OPTICS, guard)
    assert (quality.spans, quality.length_km) == (20, 1600)
    assert (quality.residual_cd_ps_per_nm, quality.dgd_ps) == approx((80, 4))
    assert quality.osnr_db == approx(19.61, abs=0.005)
    assert quality.nonlinear_phase_rad == approx(0.5629, abs=5e-5)
    found = (quality.spm_variance_rad2, quality.xpm_variance_rad2, quality.ber)
    assert found == approx((spm_rad2, xpm_rad2, ber), rel=3e-4, abs=0)


@pytest.mark.parametrize(
    ("rate", "variances_rad2"),
    [(Rate.G40, (4.643e-5, 1.302e-5, 6.014e-6)), (Rate.G100, (1.242e-4, 3.746e-5, 1.776e-5))],
)
def test_xpm_of_one_span(rate, variances_rad2):
    assert link(80).xpm_variances_rad2[rate][:3] == approx(variances_rad2, rel=4e-4)


@pytest.mark.parametrize(
    ("optics", "keys", "expected_km"),
    [
        ({"estimator_symbols": 9}, {}, 1440),
        ({"estimator_symbols": 17}, {}, 1040),
        ({"grid_ghz": 50}, {}, 880),
        ({}, {"span_residual_ps_per_nm": 0}, 1520),
        ({}, {"span_residual_ps_per_nm": 100}, 2480),
        ({}, {"ook_power_offset_db": 2}, 1120),
        ({}, {"dispersion_ps_per_nm_km": 4, "gamma_per_w_km": 1.5}, 400),
        ({}, {"loss_db_per_km": 0.2}, 2320),
        ({}, {"launch_power_dbm": 0}, 2160),
    ],
)
def test_sensitivity_of_the_100g_reach(optics, keys, expected_km):
    assert reach_km(Rate.G100, 0, Optics(**optics), **keys) == expected_km


@pytest.mark.parametrize(
    ("spans", "gnpy_db"), [(1, 31.952), (5, 24.958), (10, 21.942), (20, 18.921)]
)
def test_osnr_agrees_with_gnpy(spans, gnpy_db):
    links = [link(80 * spans, launch_power_dbm=0, node_loss_db=0)]
    assert assess(links, Rate.G100, OPTICS).osnr_db == approx(gnpy_db, abs=0.06)
