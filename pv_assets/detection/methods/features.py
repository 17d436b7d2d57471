"""The DKASC study's daily features: how alike its curves are, each scaled by its own maximum.

Names join a measure to its curves: ``m`` is measured power, ``s`` simulated tracking, ``f`` the
best stall, ``h`` GHI and ``c`` its clear-sky fit. ``rmse_ratio`` is the study's central index.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
from scipy.stats import skew

from pv_assets.simulation.calibration import clear_sky_ghi
from pv_assets.sky import DAYLIGHT_HEIGHT
from pv_assets.sun import sun_direction
from pv_assets.tracker import Location
from shared.statistics import correlation

CURVES = {"m": "power_kw", "s": "tracking_power_kw", "f": "stalled_power_kw", "h": "ghi_wm2"}
FLOOR = 1e-6
MIN_ROWS = 4
STATISTICS: dict[str, Callable[[np.ndarray], float]] = {
    "sum": lambda curve: float(curve.sum()),
    "skew": lambda curve: float(skew(curve)) if np.ptp(curve) > FLOOR else 0.0,
}


def warping_distance(a: np.ndarray, b: np.ndarray) -> float:
    """Give the cost of the cheapest alignment in time of two curves (dynamic time warping)."""
    steps = np.abs(a[:, None] - b)
    cost = steps[0].cumsum()
    for row in steps[1:]:
        from_above = np.minimum(cost, np.append(np.inf, cost[:-1]))
        # Moves along the row add its running total, so one running minimum covers them all.
        total = row.cumsum()
        cost = total + np.minimum.accumulate(from_above + row - total)
    return float(cost[-1])


SIMILARITIES: dict[str, Callable[[np.ndarray, np.ndarray], float]] = {
    "r": lambda a, b: float(correlation(a, b)),
    "mae": lambda a, b: float(np.abs(a - b).mean()),
    "mse": lambda a, b: float(((a - b) ** 2).mean()),
    "rmse": lambda a, b: float(np.sqrt(((a - b) ** 2).mean())),
    "area": lambda a, b: float(np.trapezoid(np.abs(a - b))),
    "dtw": warping_distance,
}


def daily_features(curves: pl.DataFrame, location: Location) -> pl.DataFrame:
    """Give a row for each ``day`` whose curves are all known and not all zero.

    Parameters
    ----------
    curves : polars.DataFrame
        Measured and simulated rows, from `examine_days`.
    location : Location
        The site, to tell daylight from night.

    References
    ----------
    .. [1] The DKASC tracker study, the daily features.
    """
    middle_s = (curves["ts"].dt.epoch("s") + curves["interval_s"] / 2).to_numpy()
    daylight = (
        curves.with_columns(sun_height=sun_direction(location, middle_s)[:, 2])
        .filter(pl.col("sun_height") >= DAYLIGHT_HEIGHT)
        .drop_nulls(CURVES.values())
    )
    rows = []
    for day in daylight.partition_by("day"):
        series = {letter: day[column].to_numpy() for letter, column in CURVES.items()}
        if day.height >= MIN_ROWS and all(curve.max() > 0 for curve in series.values()):
            series["c"] = clear_sky_ghi(series["h"], day["sun_height"].to_numpy())
            rows.append({"day": day["day"][0], **_features(series)})
    return pl.DataFrame(rows) if rows else pl.DataFrame(schema={"day": pl.Date})


def _features(series: dict[str, np.ndarray]) -> dict[str, float]:
    scaled = {letter: curve / curve.max() for letter, curve in series.items()}
    features = {}
    for name, measure in SIMILARITIES.items():
        for a, b in ("ms", "mf", "sf", "hc"):
            features[f"{name}_{a}{b}"] = measure(scaled[a], scaled[b])
        working, failed = features[f"{name}_ms"], features[f"{name}_mf"]
        features[f"{name}_difference"] = abs(working - failed)
        features[f"{name}_mean"] = (working + failed) / 2
        features[f"{name}_ratio"] = working / max(failed, FLOOR)
    for name, statistic in STATISTICS.items():
        features |= {f"{name}_{letter}": statistic(scaled[letter]) for letter in "msf"}
        features[f"{name}_difference"] = abs(features[f"{name}_s"] - features[f"{name}_f"])
    return features
