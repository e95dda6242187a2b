"""Line rates, and the physical keys of a link and of the whole network."""

from enum import IntEnum, StrEnum
from typing import Annotated

from pydantic import AfterValidator, Field

from pce_app.model.fields import Number, Section, Whole


class Rate(IntEnum):
    """A line rate in Gb/s. Each stands for one modulation format."""

    G10 = 10  # on-off keying (OOK), direct detection
    G40 = 40  # DQPSK, differential detection
    G100 = 100  # DP-QPSK, coherent detection

    @property
    def label(self) -> str:
        return f"{self.value}G"


class Architecture(StrEnum):
    """Who checks the signal, and when. The order travels in PCEP, so new ones go last."""

    COMBINED = "combined"  # the PCE itself
    RIV = "riv"  # the validator, which also finds the candidates
    IV = "iv"  # the validator, one route at a time
    ORIV = "oriv"  # as riv, ahead of the requests
    OIV = "oiv"  # as iv, ahead of the requests


class Rwa(StrEnum):
    """How one of the candidate routes is chosen. The order travels in PCEP."""

    LEAST_CONGESTED = "least-congested"
    KSP_FF = "ksp-ff"
    KSP_FF_KM = "ksp-ff-km"
    KSP_FF_HOPS = "ksp-ff-hops"
    KSP_FF_SPECTRUM = "ksp-ff-spectrum"
    FF_KSP = "ff-ksp"
    BEST_FIT = "best-fit"
    PRICED = "priced"


class Order(StrEnum):
    """What the first candidate route has the least of. Hops and spectrum leave ties to km."""

    METRIC = "metric"
    KM = "km"
    HOPS = "hops"
    SPECTRUM = "spectrum"  # over its stretches, the links divided by the modulation's bits


def _grid(spacing_ghz: float) -> float:
    if spacing_ghz not in (100, 50, 25, 12.5):
        raise ValueError(f"must be 100, 50, 25 or 12.5, not {spacing_ghz:g}")
    return spacing_ghz


Bandwidth = Annotated[Number, Field(ge=1, le=1000)]
GuardBand = Annotated[Whole, Field(ge=0, le=100)]
Penalty = Annotated[Number, Field(ge=0, le=30)]
Tolerance = Annotated[Number, Field(ge=1, le=1e6)]


class Fibre(Section):
    """A link's fibre, amplifiers and nodes. Dispersions are magnitudes, so they never cancel."""

    span_km: Annotated[Number, Field(ge=10, le=500)] = 80
    loss_db_per_km: Annotated[Number, Field(ge=0.01, le=2)] = 0.25
    noise_figure_db: Annotated[Number, Field(ge=-10, le=30)] = 6
    node_loss_db: Annotated[Number, Field(ge=0, le=60)] = 15
    launch_power_dbm: Annotated[Number, Field(ge=-30, le=20)] = 1
    ook_power_offset_db: Annotated[Number, Field(ge=-20, le=20)] = 0
    dispersion_ps_per_nm_km: Annotated[Number, Field(ge=0, le=100)] = 17
    span_residual_ps_per_nm: Annotated[Number, Field(ge=0, le=10000)] = 30
    path_residual_ps_per_nm_km: Annotated[Number, Field(ge=0, le=100)] = 0.05
    pmd_ps_per_sqrt_km: Annotated[Number, Field(ge=0, le=10)] = 0.1
    gamma_per_w_km: Annotated[Number, Field(ge=0, le=20)] = 1.3


class Optics(Section):
    """The grid and the transceivers, which every link shares."""

    grid_ghz: Annotated[Number, AfterValidator(_grid)] = 100
    carrier_thz: Annotated[Number, Field(ge=150, le=250)] = 193.4
    reference_bandwidth_ghz: Bandwidth = 12.5
    ber_limit: Annotated[Number, Field(gt=0, le=0.1)] = 1e-3
    guard_40g_channels: GuardBand = 2
    guard_100g_channels: GuardBand = 3
    implementation_penalty_db: Penalty = 1.5
    ook_xpm_margin_db: Penalty = 1
    symbol_rate_10g_gbd: Bandwidth = 10.7
    symbol_rate_40g_gbd: Bandwidth = 21.5
    symbol_rate_100g_gbd: Bandwidth = 28
    cd_tolerance_10g_ps_per_nm: Tolerance = 600
    cd_tolerance_40g_ps_per_nm: Tolerance = 120
    ook_optical_filter_ghz: Bandwidth = 50
    ook_electrical_filter_ratio: Annotated[Number, Field(ge=0.1, le=2)] = 0.75
    xpm_polarisation_factor: Annotated[Number, Field(ge=0, le=2)] = 1.5
    estimator_symbols: Annotated[Whole, Field(ge=1, le=64)] = 5

    def guard_channels(self, rate: Rate) -> int:
        """How many channels on each side of a guarded lightpath are kept clear of OOK."""
        if rate == Rate.G10:
            return 0
        return self.guard_40g_channels if rate == Rate.G40 else self.guard_100g_channels

    def symbol_rate_gbd(self, rate: Rate) -> float:
        if rate == Rate.G10:
            return self.symbol_rate_10g_gbd
        return self.symbol_rate_40g_gbd if rate == Rate.G40 else self.symbol_rate_100g_gbd
