"""Power curves built from S-shaped functions: the logistic and the perceptron."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from shared.arrays import Floats
from shared.errors import ModelSkipped
from wind_assets.power_curves.binning import pool_by_speed
from wind_assets.power_curves.methods.base import PowerCurve

_MLP_STARTS = 5
_MLP_MAX_EVALUATIONS = 200


class LogisticCurve(PowerCurve):
    """One logistic step, bounded and monotone by construction.

        p(v) = low + (high − low) / (1 + exp(−(v − midpoint) / scale))

    Attributes
    ----------
    parameters_ : numpy.ndarray
        Lower and upper level in kW, then midpoint and scale in m/s.
    """

    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        speeds_ms, means_kw, counts = pool_by_speed(wind_speed_ms, power_kw)
        start = np.array([0.0, self.turbine.rated_power_kw, 8.5, 1.5])
        self.parameters_: Floats = least_squares(
            lambda trial: np.sqrt(counts) * (_logistic(trial, speeds_ms) - means_kw),
            start,
            method="lm",
        ).x

    def _evaluate(self, wind_speed_ms: Floats) -> Floats:
        return _logistic(self.parameters_, wind_speed_ms)


class MlpCurve(PowerCurve):
    """One hidden layer of tanh units, trained by Levenberg-Marquardt.

    Attributes
    ----------
    weights_ : numpy.ndarray
        The units' input weights, their biases, their output weights, and last
        the output's bias. Speed is standardised and power is a share of rated.

    References
    ----------
    .. [1] Brasil (2018), the multilayer perceptron used for comparison. See "Methods" in
           docs/methods/power-curves.md.
    """

    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        self.mean_ms_ = float(wind_speed_ms.mean())
        self.std_ms_ = float(wind_speed_ms.std())
        n_held_out = round(self.settings.mlp_held_out_share * len(power_kw))
        is_held = np.random.default_rng(0).permutation(len(power_kw)) < n_held_out
        speeds_ms, means_kw, counts = pool_by_speed(wind_speed_ms[~is_held], power_kw[~is_held])
        size = 3 * self.settings.mlp_units + 1
        if len(speeds_ms) < size:
            raise ModelSkipped(
                f"{len(speeds_ms)} distinct wind speeds cannot determine {size} "
                "weights; lower mlp_units."
            )
        speed = (speeds_ms - self.mean_ms_) / self.std_ms_
        target = means_kw / self.turbine.rated_power_kw
        root = np.sqrt(counts)
        fits = [
            least_squares(
                lambda weights: root * (_network(weights, speed) - target),
                start,
                jac=lambda weights: root[:, None] * _jacobian(weights, speed),
                method="lm",
                max_nfev=_MLP_MAX_EVALUATIONS,
            )
            for start in np.random.default_rng(0).normal(size=(_MLP_STARTS, size))
        ]
        held_speed = (wind_speed_ms[is_held] - self.mean_ms_) / self.std_ms_
        held_target = power_kw[is_held] / self.turbine.rated_power_kw
        self.weights_: Floats = min(
            fits,
            key=lambda fit: (((_network(fit.x, held_speed) - held_target) ** 2).sum(), fit.cost),
        ).x

    def _evaluate(self, wind_speed_ms: Floats) -> Floats:
        speed = (wind_speed_ms - self.mean_ms_) / self.std_ms_
        return self.turbine.rated_power_kw * _network(self.weights_, speed)


def _logistic(parameters: Floats, wind_speed_ms: Floats) -> Floats:
    low_kw, high_kw, midpoint_ms, scale_ms = parameters
    step = expit((wind_speed_ms - midpoint_ms) / scale_ms)
    return np.asarray(low_kw + (high_kw - low_kw) * step)


def _network(weights: Floats, speed: Floats) -> Floats:
    gains, biases, outputs = np.split(weights[:-1], 3)
    return np.asarray(np.tanh(np.outer(speed, gains) + biases) @ outputs + weights[-1])


def _jacobian(weights: Floats, speed: Floats) -> Floats:
    gains, biases, outputs = np.split(weights[:-1], 3)
    hidden = np.tanh(np.outer(speed, gains) + biases)
    by_bias = outputs * (1 - hidden**2)
    return np.column_stack([by_bias * speed[:, None], by_bias, hidden, np.ones_like(speed)])
