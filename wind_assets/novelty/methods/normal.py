"""The multivariate normal detector."""

from typing import Any, ClassVar

import numpy as np

from shared.arrays import Floats
from shared.errors import ModelSkipped
from wind_assets.novelty.methods.base import Detector


def distance_and_log_determinant(deviations: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Give squared Mahalanobis distances and ln|Σ|, for one covariance or one a row."""
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError as error:
        raise ModelSkipped("one training variable is a linear function of the others") from error
    whitened = np.einsum("...ij,...j->...i", np.linalg.inv(factor), deviations)
    diagonal = np.diagonal(factor, axis1=-2, axis2=-1)
    return (whitened**2).sum(axis=-1), 2 * np.log(diagonal).sum(axis=-1)


def normal_log_density(records: Floats, mean: Floats, covariance: Floats) -> Floats:
    """Give each record's log density, under one distribution or one a row."""
    distance, log_determinant = distance_and_log_determinant(records - mean, covariance)
    return -0.5 * (records.shape[1] * float(np.log(2 * np.pi)) + log_determinant + distance)


def expanding_moments(records: Floats) -> tuple[Floats, Floats]:
    """Give the mean and covariance (divisor n - 1) as they stand after each record.

    These are Welford's updates, summed in one pass. The first covariance is zero.
    """
    counts = np.arange(1, len(records) + 1)
    means = np.cumsum(records, axis=0) / counts[:, None]
    previous_means = np.concatenate([means[:1], means[:-1]])
    updates = np.einsum("ni,nj->nij", records - previous_means, records - means)
    return means, np.cumsum(updates, axis=0) / np.maximum(counts - 1, 1)[:, None, None]


class MultivariateNormal(Detector):
    """Scores a record by its log density under one normal distribution.

        s(x) = −½ (d ln 2π + ln|Σ| + (x − μ)ᵀ Σ⁻¹ (x − μ))

    Parameters
    ----------
    given_wind
        Use the density given the wind, so that a rare wind is not itself strange.
    shrinkage
        Share by which correlations are pulled towards zero.

    References
    ----------
    .. [1] Nhantingo (2026), the multivariate normal detector.
    """

    PUBLISHED: ClassVar[dict[str, Any]] = {"given_wind": False, "shrinkage": 0.0}

    def __init__(self, *, given_wind: bool = True, shrinkage: float = 0.01) -> None:
        self.given_wind = given_wind
        self.shrinkage = shrinkage

    def _learn(self, records: Floats) -> None:
        covariance = np.cov(records, rowvar=False)
        uncorrelated = np.diag(np.diag(covariance))
        self.mean_ = records.mean(axis=0)
        self.covariance_ = (1 - self.shrinkage) * covariance + self.shrinkage * uncorrelated

    def _score(self, records: Floats) -> Floats:
        scores = normal_log_density(records, self.mean_, self.covariance_)
        if self.given_wind:
            wind = records[:, -1:]
            scores -= normal_log_density(wind, self.mean_[-1:], self.covariance_[-1:, -1:])
        return scores
