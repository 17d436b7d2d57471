"""What a column's values show it to be, whatever its header says."""

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.quality.flags import COMMON_SENTINELS

_LIT_SHARE_OF_TOP = 0.05
_SHORTEST_NIGHT_H = 4
_FEWEST_PAIRS = 10


def readings(values: pl.Series) -> Floats:
    """Give a column as an array, with NaN for blanks and for the usual markers."""
    array = values.cast(pl.Float64).to_numpy()
    return np.where(np.isin(array.round(2), COMMON_SENTINELS) | np.isinf(array), np.nan, array)


def quantile(values: Floats, share: float) -> float:
    """Give a quantile of the values that there are; NaN if there is none."""
    known = values[~np.isnan(values)]
    return float(np.quantile(known, share)) if known.size else np.nan


def rank_correlation(one: Floats, other: Floats) -> float:
    """Give Spearman's correlation; NaN where there are too few pairs, or one never varies."""
    pairs = pl.DataFrame({"one": one, "other": other}).drop_nans()
    if pairs.height < _FEWEST_PAIRS:
        return np.nan
    return float(pairs.select(pl.corr("one", "other", method="spearman")).item())


def follows_the_sun(time_s: Floats, values: Floats) -> bool | None:
    """Tell whether values vanish for the same hours of every night; None if too few days show.

    ``time_s`` counts seconds on any clock. Hours without rows count as dark, as loggers sleep.
    """
    is_known = ~np.isnan(time_s + values)
    time_s, values, top = time_s[is_known], values[is_known], quantile(values, 0.99)
    if not time_s.size or np.ptp(time_s) < 20 * 3600 or not top > 0:
        return None
    hour = (time_s // 3600 % 24).astype(int)
    n_rows = np.bincount(hour, minlength=24)
    if (n_rows > 0).sum() < _SHORTEST_NIGHT_H:
        return None
    n_lit = np.bincount(hour, values > _LIT_SHARE_OF_TOP * top, minlength=24)
    is_dark = n_lit <= 0.05 * n_lit.max()
    nights = np.lib.stride_tricks.sliding_window_view(np.tile(is_dark, 2), _SHORTEST_NIGHT_H)
    # A column logged only by day must still come near zero at its ends.
    return bool(nights.all(axis=1).any() and quantile(values, 0.02) < 0.25 * top)


def curve_fit(wind: Floats, power: Floats) -> float:
    """Give the rank correlation of wind and power on the rising part of a power curve.

    Stops and the plateau are left out, unless nothing else is there.
    """
    top = quantile(power, 0.99)
    is_rising = (power > 0.02 * top) & (power < 0.95 * top)
    return rank_correlation(wind[is_rising], power[is_rising])


def is_counter(values: Floats) -> bool:
    """Tell whether values in order of time only rise, apart from resets."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    n_rises, is_reset = int((steps > 0).sum()), values[1:] < 0.1 * values[:-1]
    n_falls = int(((steps < 0) & ~is_reset).sum())
    return n_rises >= _FEWEST_PAIRS and n_falls <= 0.02 * n_rises and is_reset.sum() <= n_rises / 4


def is_vane_angle(direction_deg: Floats, nacelle_deg: Floats | None = None) -> bool:
    """Tell an angle from the nacelle's axis, which stays near zero, from a compass bearing."""

    def signed(angle_deg: Floats) -> Floats:
        return (angle_deg + 180) % 360 - 180

    angle_deg = signed(direction_deg)
    if nacelle_deg is not None and quantile(np.abs(signed(angle_deg - nacelle_deg)), 0.5) < 20:
        return False
    return quantile(np.abs(angle_deg), 0.75) < 25 and abs(quantile(angle_deg, 0.5)) < 12


def ignores_the_clouds(time_s: Floats, irradiance: Floats, measured: Floats) -> bool:
    """Tell a modelled clear sky: it is the same every day, while ``measured`` comes and goes."""
    rows = pl.DataFrame({"day": time_s // 86_400, "own": irradiance, "measured": measured})
    days = rows.drop_nans().group_by("day").agg(pl.max("own"), pl.mean("measured"), n=pl.len())
    days = days.filter(pl.col("n") > 0.8 * pl.median("n"), pl.col("measured") > 0).sort("day")
    changes = days.select("day", pl.col("own", "measured").log()).select(pl.all().diff().abs())
    is_cloud = pl.col("measured").is_between(0.2, 3)
    cloudy = changes.filter(pl.col("day") == 1, is_cloud)["own"].to_numpy()
    return cloudy.size >= 3 and quantile(cloudy, 0.75) < 0.03
