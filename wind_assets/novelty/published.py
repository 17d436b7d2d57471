"""The seven detectors exactly as Nhantingo (2026) runs them, for comparison only.

Each is fitted to the very rows it then judges, and the one-step-ahead variants look
ahead. Verdicts are 1 for normal, 0 for abnormal and NaN for a row that is left out.
"""

import numpy as np

from shared.arrays import Floats, Integers, Mask
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.methods.bins import Bins
from wind_assets.novelty.methods.normal import (
    MultivariateNormal,
    expanding_moments,
    normal_log_density,
)
from wind_assets.novelty.settings import VariableSet

ALARM_QUANTILE = 0.1
_ALARM_DENSITY = 0.1
# The thesis does not clip here. This only keeps the quantile functions finite.
_NO_CLIP = 1e-15


def static_verdicts(method: str, records: Floats, is_normal: Mask) -> Floats:
    """Call a record abnormal below the 10th percentile of the normal records' scores.

    Parameters
    ----------
    method : str
        A name in `DETECTORS`.
    records : numpy.ndarray
        One a row, with wind speed in the last column.
    is_normal : numpy.ndarray
        The pseudo-labels.

    References
    ----------
    .. [1] Nhantingo (2026), the decision rule.
    """
    detector = DETECTORS[method].published().fit(records, is_normal)
    scores = detector.score(records)
    return _verdicts(scores, 0.0 if isinstance(detector, Bins) else threshold(scores[is_normal]))


def one_step_ahead_verdicts(
    method: str, records: Floats, is_normal: Mask, variable_set: VariableSet
) -> Floats:
    """Run the multivariate normal or a copula one step ahead.

    Parameters
    ----------
    method, records, is_normal : str
        As for `static_verdicts`.
    variable_set : VariableSet
        Sets the multivariate normal's warm-up: 20 rows for torque, and else 10.

    References
    ----------
    .. [1] Nhantingo (2026), the one-step-ahead multivariate normal and copulas.
    """
    if method == "mvn":
        warm_up_rows = 20 if variable_set == "torque" else 10
        return _verdicts(*expanding_normal_scores(records, is_normal, warm_up_rows))
    detector = DETECTORS[method].published(ddof=1, clip=_NO_CLIP, exchangeable=True)
    verdicts = _verdicts(detector.fit(records, is_normal).score(records), np.log(_ALARM_DENSITY))
    verdicts[1:][~is_normal[:-1]] = np.nan
    verdicts[0] = 0  # an accident of the thesis's listing
    return verdicts


def threshold(normal_scores: Floats) -> float:
    """Give the score below which a tenth of normal records fall."""
    return float(np.quantile(normal_scores, ALARM_QUANTILE))


def expanding_normal_scores(
    records: Floats, is_normal: Mask, warm_up_rows: int
) -> tuple[Floats, float]:
    """Score each record by the normal records before it, and give the threshold.

    Until there are more than `warm_up_rows`, the whole period's moments stand in. The
    threshold is set once, when only one record has been seen, so it is that record's
    score. Should the first be abnormal, the first normal one is taken.
    """
    scores = MultivariateNormal.published().fit(records, is_normal).score(records)
    limit = float(scores[is_normal][0])
    means, covariances = expanding_moments(records[is_normal])
    seen: Integers = np.cumsum(is_normal) - is_normal
    # A rotor held at one speed leaves the first covariances singular.
    is_regular = np.linalg.matrix_rank(covariances, hermitian=True) == records.shape[1]
    is_warm = (seen > warm_up_rows) & is_regular[seen - 1]
    latest = seen[is_warm] - 1
    scores[is_warm] = normal_log_density(records[is_warm], means[latest], covariances[latest])
    scores[0] = np.nan
    return scores, limit


def _verdicts(scores: Floats, limit: float) -> Floats:
    return np.where(np.isnan(scores), np.nan, scores >= limit)
