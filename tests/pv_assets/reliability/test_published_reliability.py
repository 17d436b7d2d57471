"""The DKASC study's figures, from the durations that it lists as length: count."""

import numpy as np
import polars as pl
import pytest

from pv_assets.reliability.indices import site_indices
from pv_assets.reliability.periods import find_periods_as_published
from pv_assets.reliability.published import fit_one_line, fit_operating_times, treat
from pv_assets.reliability.settings import ReliabilitySettings
from shared.reliability.durations import Durations
from shared.reliability.families import Weibull
from shared.reliability.fitting import fit_family


def listed(counts, *singles):
    return np.append(np.repeat(list(counts), list(counts.values())), singles).astype(float)


SITE_2_VISUAL_REPAIRS = listed(
    {0.5: 12, 1: 8, 2: 5, 3: 2, 4: 2, 5: 5, 6: 2, 8: 5, 9: 2}, 7, 10, 14, 19, 31, 33
)
SITE_2_DETECTED_REPAIRS = listed(
    {0.5: 11, 1: 8, 2: 3, 3: 4, 4: 2, 5: 3, 6: 4, 7: 2, 8: 2, 9: 2, 11: 2}, 10, 15, 17, 22, 31
)
SITE_5_VISUAL_OPERATION = listed(
    {2: 24, 3: 11, 4: 7, 5: 6, 6: 2, 8: 4}, 12, 23, 29, 30, 36, 40, 63, 143, 183, 218, 226
)


def test_site_2_repair_fits():
    visual, detected = map(fit_one_line, (SITE_2_VISUAL_REPAIRS, SITE_2_DETECTED_REPAIRS))
    assert (visual.shape, visual.scale) == pytest.approx((0.7633, 4.456), abs=1e-3)
    assert (detected.shape, detected.scale) == pytest.approx((0.8120, 4.686), abs=1e-3)
    assert detected.mean() == pytest.approx(5.25, abs=0.01)
    assert 1 - detected.survival(np.array(7.0)) == pytest.approx(0.750, abs=1e-3)
    assert detected.hazard(np.array(1.0)) == pytest.approx(0.232, abs=1e-3)


def test_site_5_treatment():
    found = treat(SITE_5_VISUAL_OPERATION, split_days=8)
    figures = (
        found.early.shape,
        found.early.scale,
        found.late.shape,
        found.hazard,
        found.failed_share,
    )
    assert figures == pytest.approx((1.457, 4.871, 0.268, 0.322, 0.719), abs=1e-3)
    assert (found.treated.shape, found.treated.scale) == pytest.approx((0.239, 1.074), abs=2e-3)


def test_times_that_one_line_fits_are_not_treated():
    days = np.array([20.0, 30, 35, 41, 50, 64])
    assert fit_operating_times(days) == fit_one_line(days)
    assert fit_one_line(np.full(10, 0.5)) is None


def test_site_2_likelihood_fit_to_whole_days():
    days = np.floor(SITE_2_VISUAL_REPAIRS) + 1
    found = fit_family(Weibull, Durations.whole_steps(days, days)).distribution
    assert (found.shape, found.scale) == pytest.approx((0.801, 4.750), abs=1e-3)


SITE_2_DETECTED_OPERATION = listed({2: 19, 3: 13, 4: 7, 6: 2, 7: 2}, 5, 8, 36, 47, 364)


def test_site_2_keeps_its_first_run_of_a_year():
    ups = np.sort(SITE_2_DETECTED_OPERATION)[::-1].astype(int) - 1
    downs = np.floor(SITE_2_DETECTED_REPAIRS).astype(int) + 1
    states = np.repeat(["working", "failed"] * len(ups), np.column_stack([ups, downs]).ravel())
    days = pl.DataFrame({"state": states}).with_columns(
        day=pl.int_range(pl.len()).cast(pl.Date), energy_kwh=1.0, lost_energy_kwh=0.0
    )
    periods, days = (
        own.with_columns(tracker=pl.lit("2")) for own in (find_periods_as_published(days), days)
    )
    found = site_indices(periods, days, ReliabilitySettings(preset="published"))["2"]
    assert days.height == 829
    assert (found.summary["mttf_days"], found.summary["mttr_days"]) == pytest.approx(
        (31.9, 5.25), abs=0.06
    )
    skill = {(fit["state"], fit["distribution"]): fit["ss4"] for fit in found.fits}
    assert skill["up", "weibull_one_line"] == pytest.approx(0.51, abs=0.01)
    assert skill["down", "weibull"] == pytest.approx(0.97, abs=0.01)


def test_a_bathtub_keeps_both_lines():
    fit = fit_operating_times(listed({2: 8, 3: 1, 4: 1, 6: 1}, *range(80, 120, 2)))
    assert fit.early.shape < 1 < fit.shape
    t = np.arange(0.05, 400, 0.1)
    assert (np.diff(fit.survival(t)) <= 0).all()
    assert fit.hazard(np.array(2.0)) > fit.hazard(np.array(20.0)) < fit.hazard(np.array(120.0))
    assert fit.mean() == pytest.approx(0.1 * fit.survival(t).sum(), rel=1e-3)
