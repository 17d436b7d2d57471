"""Turn a detector's scores into p-values."""

import numpy as np

from shared.arrays import Floats

_MAX_REGIMES = 4
_ROWS_PER_REGIME = 500
_LATEST_SHARE = 0.25
# A calibration row must tie with its own stored score, whose last bits depend on the processor.
_TIE = 1e-11


def conformal_p(scores: Floats, healthy_scores: Floats) -> Floats:
    """Give (1 + healthy scores no higher) / (n + 1), and NaN for NaN."""
    as_low = np.searchsorted(np.sort(healthy_scores), scores + _TIE, side="right")
    return np.where(np.isnan(scores), np.nan, (1 + as_low) / (len(healthy_scores) + 1))


def conformal_p_by_regime(
    scores: Floats, wind_speed_ms: Floats, healthy_scores: Floats, healthy_wind_ms: Floats
) -> Floats:
    """Compare each score only with healthy ones from a like wind.

    The healthy rows are cut into as many as four equally full regimes.
    """
    n_regimes = int(np.clip(len(healthy_scores) // _ROWS_PER_REGIME, 1, _MAX_REGIMES))
    edges_ms = np.quantile(healthy_wind_ms, np.arange(1, n_regimes) / n_regimes)
    regimes = np.searchsorted(edges_ms, wind_speed_ms)
    healthy_regimes = np.searchsorted(edges_ms, healthy_wind_ms)
    p_values = np.empty(len(scores))
    for regime in range(n_regimes):
        rows = regimes == regime
        p_values[rows] = conformal_p(scores[rows], healthy_scores[healthy_regimes == regime])
    return p_values


def cautious_p(
    scores: Floats, wind_speed_ms: Floats, healthy_scores: Floats, healthy_wind_ms: Floats
) -> Floats:
    """Give the larger of the p-values against all healthy rows and against the latest.

    The whole window covers the seasons, but its last part is closest to what follows.
    Healthy rows are in time order.
    """
    n_latest = max(int(_LATEST_SHARE * len(healthy_scores)), _ROWS_PER_REGIME)
    overall, latest = (
        conformal_p_by_regime(scores, wind_speed_ms, healthy_scores[part], healthy_wind_ms[part])
        for part in (slice(None), slice(-n_latest, None))
    )
    return np.maximum(overall, latest)
