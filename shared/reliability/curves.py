"""Reliability, maintainability, their rates and availability, against time since a repair."""

import numpy as np
from scipy.signal import lfilter

from shared.reliability.bootstrap import Resamples
from shared.reliability.families import Family


def point_availability(up: Family, down: Family, step: float, steps: int) -> np.ndarray:
    """Give the chance of being up at 0, ``step``, ... ``steps * step`` after a repair.

    It solves the renewal equation A = R + (f * g) * A, where R is the chance of no failure, f and g
    are the densities of up and down times, and * is convolution.

    Parameters
    ----------
    up, down : Family
        Distributions of the up and the down times.
    step, steps : float
        The time step, in the distributions' unit, and the number of steps.

    References
    ----------
    .. [1] Sunvane's own method. See "Periods and indices" in docs/methods/trackers.md.
    """
    t = step * np.arange(steps + 1)
    reliability = up.survival(t)
    failing, repairing = (-np.diff(each, prepend=1) for each in (reliability, down.survival(t)))
    cycle = np.convolve(failing, repairing)[: t.size]
    # The renewal equation A = R + cycle * A is a recursive filter.
    return np.asarray(lfilter([1.0], np.append(1.0, -cycle[1:]), reliability))


def rate(distribution: Family, t: np.ndarray, step: float) -> np.ndarray:
    """Give the hazard; at time zero, where it may be infinite, its mean over the first step."""
    first_step = -distribution.log_survival(np.array(step)) / step
    return np.where(t > 0, distribution.hazard(np.where(t > 0, t, step)), first_step)


def renewal_curves(
    up: Family | None, down: Family | None, step: float, steps: int
) -> dict[str, np.ndarray]:
    """Give the times ``t`` and every curve that the given distributions support."""
    t = step * np.arange(steps + 1)
    curves = {"t": t}
    if up:
        curves |= {"reliability": up.survival(t), "failure_rate": rate(up, t, step)}
    if down:
        curves |= {"maintainability": 1 - down.survival(t), "repair_rate": rate(down, t, step)}
    if up and down:
        curves["availability"] = point_availability(up, down, step, steps)
    return curves


def failure_bands(resamples: Resamples, t: np.ndarray, step: float) -> dict[str, np.ndarray]:
    """Give pointwise 95% bands of reliability and failure rate, named ``_low`` and ``_high``."""
    curves = {
        "reliability": resamples.measure(lambda up: up.survival(t)),
        "failure_rate": resamples.measure(lambda up: rate(up, t, step)),
    }
    return {
        f"{name}_{end}": bound
        for name, values in curves.items()
        for end, bound in zip(("low", "high"), resamples.interval(values), strict=True)
    }
