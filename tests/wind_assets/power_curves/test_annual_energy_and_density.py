import numpy as np
import polars as pl
import pytest

from wind_assets import air_density as density
from wind_assets.power_curves.binning import bin_power
from wind_assets.power_curves.energy import WindDistribution, annual_energy, power_coefficient
from wind_assets.power_curves.methods.bins import BinnedCurve
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.power_curves.summaries import (
    annual_energies,
    covers_required_speeds,
    curve_points,
    with_manufacturer,
)
from wind_assets.simulator import SPEC
from wind_assets.turbine import TurbineSpec

BIN_MS = np.arange(3.5, 25.1, 0.5)
BIN_KW = np.minimum(2000, 2000 * (BIN_MS**3 - 27) / 1701)
WIND = pl.col("wind_speed_ms")


def test_air_density():
    air = pl.DataFrame({"c": [15.0, None, -273.2, 15], "hpa": [1013.25, 1000, 1000, 0]})
    result = air.select(density.air_density(pl.col("c"), pl.col("hpa"))).to_series()
    assert result.to_list() == [pytest.approx(1.2250, abs=5e-5), None, None, None]
    assert density.pressure_at_altitude_hpa(1000) == pytest.approx(898.75, abs=0.01)


def test_wind_speed_normalisation():
    air = pl.DataFrame({"ms": [10.0] * 3, "rho": [1.1, 0, None]})
    result = air.select(density.normalize_wind_speed(pl.col("ms"), pl.col("rho"))).to_series()
    assert result.to_list() == [pytest.approx(9.6476, abs=5e-5), None, None]


def test_bins_hold_their_lower_edge_and_need_three_rows():
    rows = pl.DataFrame({"wind_speed_ms": [7.75, 8.0, 8.1, 8.25], "power_kw": [1.0, 2, 3, 9]})
    assert bin_power(rows).rows() == [pytest.approx((8, 7.95, 2, 3, 1 / np.sqrt(3)))]


def test_annual_energy_of_a_cubic_curve():
    energy = annual_energy(BIN_MS, BIN_KW, WindDistribution.rayleigh(7), TurbineSpec(2000))
    assert energy.measured_mwh == pytest.approx(5137.87, abs=0.01)
    assert energy.capacity_factor == pytest.approx(0.2933, abs=5e-5)
    assert energy.is_complete


def test_a_curve_that_ends_early_is_extrapolated_and_called_incomplete():
    energy = annual_energy(
        BIN_MS[:20], BIN_KW[:20], WindDistribution.rayleigh(7), TurbineSpec(2000)
    )
    assert energy.extrapolated_mwh == pytest.approx(5137.87, abs=0.01)
    assert not energy.is_complete


def test_a_weibull_distribution_is_recovered():
    wind = WindDistribution.from_speeds(8 * np.random.default_rng(0).weibull(2.4, 50_000))
    assert (wind.shape, wind.scale_ms) == pytest.approx((2.4, 8), rel=0.01)


def test_site_energy_is_close_to_what_the_turbine_produced(healthy):
    wind = WindDistribution.from_speeds(healthy["wind_speed_ms"].drop_nulls().to_numpy())
    energies = annual_energies(BinnedCurve(SPEC).fit(healthy), wind)
    site, *standard = energies["extrapolated_aep_mwh"]
    assert site == pytest.approx(healthy["power_kw"].mean() * 8.76, rel=0.03)
    assert standard == sorted(standard)
    assert len(standard) == 8


def test_power_coefficient():
    # 1.225 kg/m³ at 10 m/s carries 4,810.6 kW through a 100 m rotor.
    rows = pl.DataFrame({"kw": [2405.3, 0], "ms": [10.0, 0]})
    result = rows.select(power_coefficient(pl.col("kw"), pl.col("ms"), 100, 1.225)).to_series()
    assert result.to_list() == [pytest.approx(0.5, abs=1e-4), None]


def test_an_anemometer_that_reads_low_breaks_the_betz_limit(healthy):
    def exceeds(frame):
        return curve_points(BinnedCurve(SPEC).fit(frame))["exceeds_betz_limit"].any()

    assert not exceeds(healthy)
    assert exceeds(healthy.with_columns(WIND * 0.8))


def test_curve_points_show_the_manufacturers_curve_and_the_lack_of_data(healthy):
    settings = PowerCurveSettings(manufacturer_curve=[[4, 100], [6, 300]])
    curve = BinnedCurve(TurbineSpec(2000)).fit(healthy.filter(WIND < 12))
    points = with_manufacturer(curve_points(curve), settings)
    shown = points.filter(WIND.is_in([5.0, 20.0]))
    assert shown.select("manufacturer_power_kw", "is_extrapolated").rows() == [
        (200, False),
        (None, True),
    ]
    assert points["power_coefficient"].is_null().all()
    assert points["power_kw"][-1] == 0


@pytest.mark.parametrize(("top_ms", "is_covered"), [(25, True), (13, False), (8, False)])
def test_coverage_of_the_speeds_the_standard_requires(healthy, top_ms, is_covered):
    curve = BinnedCurve(SPEC).fit(healthy.filter(WIND.lt(top_ms)))
    assert covers_required_speeds(curve) == is_covered
