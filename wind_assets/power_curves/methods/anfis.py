"""ANFIS (Jang, 1993): a TSK model whose Gaussian sets are learned as well."""

import numpy as np

from shared.arrays import Floats
from wind_assets.power_curves.binning import pool_by_speed
from wind_assets.power_curves.methods.tsk import (
    SetShape,
    TskCurve,
    activations,
    rule_design,
    solve_pooled,
)

_EPOCHS = 200
_LEARNING_RATE = 0.01
_ADAM_DECAYS = (0.9, 0.999)


class AnfisCurve(TskCurve):
    """Hybrid learning from the TSK sets, keeping the best epoch.

    Each epoch solves the rules' lines by least squares, then moves the centres
    and log widths by one step of Adam.

    References
    ----------
    .. [1] Jang (1993), hybrid learning, as Brasil (2018) uses it for comparison.
    """

    @property
    def _shape(self) -> SetShape:
        return "gaussian"

    def _place_sets(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        super()._place_sets(wind_speed_ms, power_kw)
        speeds_ms, means_kw, counts = pool_by_speed(wind_speed_ms, power_kw)
        target = means_kw / self.turbine.rated_power_kw
        sets = np.stack([self.centers_ms_, np.log(self.widths_ms_)])
        best_sse, best_sets = np.inf, sets
        momentum, variance = np.zeros_like(sets), np.zeros_like(sets)
        fast, slow = _ADAM_DECAYS
        for epoch in range(1, _EPOCHS + 1):
            sse, gradient = sse_and_gradient(sets, speeds_ms, target, counts)
            if sse < best_sse:
                best_sse, best_sets = sse, sets
            momentum = fast * momentum + (1 - fast) * gradient
            variance = slow * variance + (1 - slow) * gradient**2
            size = np.sqrt(variance / (1 - slow**epoch)) + 1e-8
            sets = sets - _LEARNING_RATE * momentum / (1 - fast**epoch) / size
        self.centers_ms_, self.widths_ms_ = best_sets[0], np.exp(best_sets[1])


def sse_and_gradient(
    sets: Floats, speeds_ms: Floats, target: Floats, counts: Floats
) -> tuple[float, Floats]:
    """Fit the lines for these sets, and differentiate the error by the sets.

    ``sets`` and the gradient hold a row of centres above a row of log widths.
    """
    centers_ms, widths_ms = sets[0], np.exp(sets[1])
    shares = activations(speeds_ms, centers_ms, widths_ms)
    coefficients = solve_pooled(rule_design(speeds_ms, shares), target, counts)
    intercepts, slopes = np.split(coefficients, 2)
    lines = intercepts + slopes * speeds_ms[:, None]
    fitted = (shares * lines).sum(axis=1)
    errors = fitted - target

    by_exponent = 2 * (counts * errors)[:, None] * shares * (lines - fitted[:, None])
    distance = (speeds_ms[:, None] - centers_ms) / widths_ms
    by_center = (by_exponent * distance / widths_ms).sum(axis=0)
    by_log_width = (by_exponent * distance**2).sum(axis=0)
    return float(counts @ errors**2), np.stack([by_center, by_log_width])
