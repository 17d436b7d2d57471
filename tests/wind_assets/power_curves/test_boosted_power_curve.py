import numpy as np
import polars as pl
import pytest
from polars.testing import assert_series_equal

from wind_assets.power_curves.methods.bins import BinnedCurve
from wind_assets.power_curves.methods.boosted import BoostedCurve
from wind_assets.simulator import SPEC

DIRECTION = pl.col("wind_direction_deg")


@pytest.fixture(scope="module")
def waked(healthy):
    """Westerlies only; from their northern half the same reading yields a tenth less."""
    direction_deg = np.random.default_rng(0).uniform(180, 360, healthy.height)
    return healthy.with_columns(wind_direction_deg=direction_deg).with_columns(
        pl.col("power_kw")
        * pl.when(DIRECTION > 270, pl.col("wind_speed_ms") < 10).then(0.9).otherwise(1)
    )


@pytest.fixture(scope="module")
def curve(waked):
    return BoostedCurve(SPEC).fit(waked.head(30 * 144))


def test_a_direction_effect_is_learned(curve, waked):
    later = waked.tail(10 * 144)
    binned = BinnedCurve(SPEC).fit(waked.head(30 * 144))
    boosted_kw, binned_kw = (
        (each.predict(later) - later["power_kw"]).abs().mean() for each in (curve, binned)
    )
    assert boosted_kw < 0.9 * binned_kw


def test_power_never_falls_with_the_wind_in_fixed_conditions(curve, waked):
    for row in (500, 2500, 5000):
        before, now = waked[row - 10 : row], waked[row]
        power_kw = [
            curve.predict(pl.concat([before, now.with_columns(wind_speed_ms=speed_ms)]))[-1]
            for speed_ms in np.arange(0.0, 25, 1)
        ]
        assert np.diff(power_kw).min() >= 0


def test_signals_that_a_fault_moves_have_no_effect(curve, waked):
    stopped = waked.with_columns(power_kw=0.0, pitch_deg=90.0, rotor_speed_rpm=0.0)
    assert_series_equal(curve.predict(stopped), curve.predict(waked))


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.with_columns(wind_direction_deg=45.0),
        lambda frame: frame.with_columns(wind_direction_deg=pl.lit(None, pl.Float64)),
        lambda frame: frame.drop("wind_direction_deg"),
    ],
    ids=["unseen sector", "dead vane", "no column"],
)
def test_unfamiliar_rows_get_the_binned_curve(curve, waked, change):
    binned = BinnedCurve(SPEC).fit(waked.head(30 * 144))
    assert_series_equal(curve.predict(change(waked)), binned.predict(waked))


def test_only_signals_the_site_mostly_has_are_used(healthy):
    patchy = healthy.drop("air_density_kg_m3").with_columns(
        pl.when(pl.int_range(pl.len()) < 100).then(DIRECTION)
    )
    assert list(BoostedCurve(SPEC).fit(patchy).conditions_) == [
        "hour_of_day",
        "recent_variability_ms",
        "recent_wind_speed_ms",
    ]


def test_wind_and_power_alone_are_enough(healthy):
    bare = healthy.select("wind_speed_ms", "power_kw")
    curve = BoostedCurve.from_bytes(BoostedCurve(SPEC).fit(bare).to_bytes())
    assert (curve.predict(bare) - bare["power_kw"]).abs().mean() < 40
