from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pvlib
import pytest

from pv_assets.detection.power_fit import calibrate, held_out_rmse_kw
from pv_assets.detection.shape.curves import examine_days
from pv_assets.quality.checks import check_power
from pv_assets.simulation.calibration import agreement
from pv_assets.simulation.day import split_days
from pv_assets.simulation.inverters import NOMINAL_EFFICIENCY
from pv_assets.simulation.mounts import mount_of
from pv_assets.simulation.power import PowerModel
from pv_assets.simulator import DUAL_AXIS, GREENSBORO, SINGLE_AXIS, Stall
from pv_assets.sky import plane_irradiance_wm2
from pv_assets.sun import sun_direction, unit_vector, zenith_and_azimuth
from pv_assets.tracker import TrackerSpec
from shared.errors import ModelSkipped
from shared.statistics import taylor_skill
from tests.trackers import ALICE_SPRINGS, clear_weather, logged, measured_weather

WEATHER = clear_weather(ALICE_SPRINGS, date(2012, 3, 21))


def days_of(rows, spec, location=ALICE_SPRINGS):
    return list(split_days(check_power(rows, spec, location), location))


@pytest.fixture(scope="module")
def sky():
    return days_of(logged(WEATHER, DUAL_AXIS, interval_s=300), DUAL_AXIS)[0].sky


def test_interpolated_sun_matches_the_solar_position_algorithm():
    up = WEATHER[WEATHER["zenith"] < 85]
    found = sun_direction(ALICE_SPRINGS, up.index.as_unit("s").asi8 + 150.0)
    exact = unit_vector(up["zenith"].to_numpy(), up["azimuth"].to_numpy())
    assert np.degrees(np.linalg.norm(found - exact, axis=1)).max() < 0.01


@pytest.mark.parametrize(("name", "circumsolar"), [("isotropic", 0), ("haydavies", 1)])
def test_plane_irradiance_matches_pvlib(sky, name, circumsolar):
    expected = pvlib.irradiance.get_total_irradiance(
        40,
        70,
        *zenith_and_azimuth(sky.sun),
        sky.dni_wm2,
        sky.ghi_wm2,
        sky.dhi_wm2,
        sky.extraterrestrial_wm2,
        albedo=0.2,
        model=name,
    )["poa_global"]
    normal = unit_vector(np.array([40.0]), np.array([70.0]))
    found = plane_irradiance_wm2(sky, normal, circumsolar=circumsolar)
    is_up = sky.sun_height > 0.06
    assert found[is_up] == pytest.approx(expected[is_up])


def test_a_tilted_backtracking_axis_matches_pvlib(sky):
    spec = SINGLE_AXIS.model_copy(update={"axis_tilt_deg": 20.0, "axis_azimuth_deg": 10.0})
    sun = sky.sun[sky.sun_height > 0]
    expected = pvlib.tracking.singleaxis(*zenith_and_azimuth(sun), 20, 10, 55, True, 0.33)
    normals = unit_vector(expected["surface_tilt"], expected["surface_azimuth"])
    assert mount_of(spec).follow(sun, backtrack=True) == pytest.approx(normals)


def test_a_stepped_tracker_rests_only_on_its_steps(sky):
    spec = TrackerSpec(mount="single_axis", rated_power_kw=1, max_angle_deg=45, step_deg=15)
    assert set(mount_of(spec).commanded_deg(sky.sun)) == set(range(-45, 46, 15))


def test_heat_lowers_the_power_of_the_studys_site_5():
    model = replace(
        PowerModel.nameplate(TrackerSpec(mount="single_axis", rated_power_kw=5.4)),
        pv_efficiency=0.83 * 0.94 / NOMINAL_EFFICIENCY,
        inverter_coefficients={"start": 0.0},
        heating=0.02,
    )
    right, wrong_sign = (
        replace(model, temperature_coefficient=value).power_kw(np.array(1000.0), np.array(25.0))
        for value in (-0.003, 0.003)
    )
    assert (right, wrong_sign) == pytest.approx((3.960, 4.466), abs=1e-3)


def test_skill_scores():
    assert taylor_skill(0.94, 6.52, 7.51) == pytest.approx(0.868, abs=1e-3)
    assert agreement(np.arange(5.0), np.arange(5.0)) == pytest.approx(
        {"rmse": 0, "mbe": 0, "r": 1, "ss4": 1}
    )


def test_an_hourly_row_is_simulated_as_the_mean_of_its_minutes():
    def hourly_kw(interval_s):
        days = days_of(logged(WEATHER, DUAL_AXIS, interval_s=interval_s), DUAL_AXIS)
        curves, _ = examine_days(days, PowerModel.nameplate(DUAL_AXIS))
        return curves["tracking_power_kw"].to_numpy().reshape(24, -1).mean(axis=1)

    assert hourly_kw(3600) == pytest.approx(hourly_kw(300), abs=0.015 * DUAL_AXIS.rated_power_kw)


def test_estimated_diffuse_light_gives_nearly_the_same_energy():
    rows = logged(measured_weather(30), DUAL_AXIS, interval_s=3600)
    measured, estimated = (
        examine_days(days_of(each, DUAL_AXIS, GREENSBORO), PowerModel.nameplate(DUAL_AXIS))[1]
        for each in (rows, rows.drop("dhi_wm2"))
    )
    ratio = estimated["expected_energy_kwh"].sum() / measured["expected_energy_kwh"].sum()
    assert 0.005 < abs(ratio - 1) < 0.06


@pytest.mark.parametrize("is_published", [False, True])
def test_all_three_inverter_models_calibrate_to_the_array(is_published):
    rows = logged(measured_weather(30), SINGLE_AXIS).with_columns(pl.col("power_kw") * 0.85)
    days = days_of(rows, SINGLE_AXIS, GREENSBORO)
    calibration = calibrate(days, SINGLE_AXIS, is_published=is_published)
    assert set(calibration.models) == {"linear", "quadratic", "pvwatts"}
    assert calibration.is_held_out != is_published
    for scores in calibration.metrics.values():
        assert scores["rmse"] < 0.03 * SINGLE_AXIS.rated_power_kw
        assert abs(scores["mbe"]) < 0.01 * SINGLE_AXIS.rated_power_kw


def test_calibration_finds_an_undeclared_inverter_limit():
    rows = logged(measured_weather(30), SINGLE_AXIS).with_columns(pl.col("power_kw").clip(0, 60))
    model = calibrate(days_of(rows, SINGLE_AXIS, GREENSBORO), SINGLE_AXIS).models["linear"]
    assert model.ac_limit_kw == pytest.approx(60, rel=0.02)


def test_a_refit_is_judged_by_its_error_on_working_days():
    days = days_of(logged(measured_weather(30), SINGLE_AXIS), SINGLE_AXIS, GREENSBORO)
    model = calibrate(days[:20], SINGLE_AXIS).models["linear"]
    soiled = replace(model, pv_efficiency=0.8 * model.pv_efficiency)
    assert 3 * held_out_rmse_kw(days[20:], model) < held_out_rmse_kw(days[20:], soiled)


def test_a_stalled_tracker_is_not_calibrated_on():
    rows = logged(measured_weather(30), SINGLE_AXIS, Stall(0))
    with pytest.raises(ModelSkipped, match="clear days on which the tracker works"):
        calibrate(days_of(rows, SINGLE_AXIS, GREENSBORO), SINGLE_AXIS)
