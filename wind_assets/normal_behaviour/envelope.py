"""The envelope test of Brennand (2022): points far from a pair's typical curve are outliers."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

from shared.arrays import Floats, Mask

MIN_CORRELATION = 0.7
N_BINS = 10
MIN_KNOTS = 4
CURVE_X = np.linspace(0, 1, 1001)


def outside_envelope(inputs: Floats, target: Floats) -> Mask:
    """Flag the rows that any strongly correlated input puts outside its envelope.

    Parameters
    ----------
    inputs
        Rows × inputs. A NaN in a pair leaves that row unflagged by it.
    target
        One value per row, in any unit.
    """
    is_outside = np.zeros(len(target), dtype=bool)
    for values in inputs.T:
        known = np.isfinite(values) & np.isfinite(target)
        x, y = values[known], target[known]
        if len(x) < N_BINS or not (_spread(x) and _spread(y)):
            continue
        if abs(np.corrcoef(x, y)[0, 1]) > MIN_CORRELATION:
            is_outside[known] |= _outside_pair_envelope(x, y)
    return is_outside


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def _fences(values: Floats, reach: float) -> tuple[float, float]:
    lower, upper = np.quantile(values, [0.25, 0.75])
    return lower - reach * (upper - lower), upper + reach * (upper - lower)


def _is_typical(values: Floats) -> Mask:
    low, high = _fences(values, 1.5)
    return (values >= low) & (values <= high)


def _outside_pair_envelope(x: Floats, y: Floats) -> Mask:
    typical = _is_typical(x) & _is_typical(y)
    nothing = np.zeros(len(x), dtype=bool)
    if not (np.ptp(x[typical]) and np.ptp(y[typical])):
        return nothing
    x, y = ((values - values[typical].min()) / np.ptp(values[typical]) for values in (x, y))

    bins = np.minimum(x[typical] * N_BINS, N_BINS - 1).astype(int)
    filled = np.unique(bins)
    if len(filled) < MIN_KNOTS:
        return nothing
    knot_x = (filled + 0.5) / N_BINS
    knot_y = [np.median(y[typical][bins == number]) for number in filled]
    curve_y = PchipInterpolator(knot_x, knot_y)(CURVE_X.clip(knot_x[0], knot_x[-1]))

    # Rounded sensors repeat few distinct points, and each needs measuring only once.
    points, point_of_row = np.unique(x + 1j * y, return_inverse=True)
    curve = KDTree(np.column_stack([CURVE_X, curve_y]))
    distance: Floats = curve.query(np.column_stack([points.real, points.imag]))[0][point_of_row]
    return distance > _fences(distance, 3)[1]
