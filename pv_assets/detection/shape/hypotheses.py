"""Fits rival explanations to the shape of one day's power: tracking, stalled, or partly off.

Every explanation has a free gain, so whatever only rescales the curve cannot favour one. Each
also blends plausible skies, layouts and morning-to-evening asymmetries, and may be clipped, so that
a healthy tracker's low shoulders or flat top need no stall to explain them.

Errors are weighted root mean squares, relative to that of the measured power, without each
explanation's worst tenth of the day.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import nnls

from pv_assets.detection.shape.expected import ExpectedPower
from pv_assets.simulation.mounts import equator_facing

# A sensor 2° off level, or a clock ten minutes off, skews the curve towards morning or evening.
# One stuck head among several does much the same, so there less of it is forgiven.
ASYMMETRY, MULTI_HEAD_ASYMMETRY = 0.04, 0.01

# An explanation with more freedom must fit this much better to be preferred.
HANDICAP = 1.3
UNDECLARED_SHARES = (0.5, 0.75)
MAX_SHARES = 10
MIN_STALLED_SPAN = 0.3
MIN_STEP_RATIO, LARGE_STEP_RATIO = 1.2, 1.6
MIN_ERROR_FLOOR, SKY_ERROR_SHARE = 0.015, 0.4
PLATEAU = 0.93
NEARLY_AS_GOOD = 1.15
# A shadow on the sensor or a passing trip spoils a block or two on many real days.
TRIMMED_SHARE = 0.1
# Some tilts only rescale the curve. An odd gain counts against them: a low one only so far,
# since arrays do lose capacity.
GAIN_SCALE, COST_FLOOR = 0.25, 0.01**2
# Modules facing away also copy the shape of GHI, but only at a gain that no array has.
MAX_EFFICIENCY = 1.35
# Clipped, a level plane has a tracker's flat top, but only at a gain that this array has not.
MAX_STALL_GAIN = 1.25


@dataclass(frozen=True)
class Fit:
    """How well an explanation fits, with its level relative to the power model."""

    error: float
    gain: float
    clip_kw: float | None = None


@dataclass(frozen=True)
class StallFit:
    """A stall.

    Attributes
    ----------
    exposure : numpy.ndarray
        The share of the array that is stuck, block by block.
    spread_deg : float
        Distance to the furthest orientation that fits nearly as well.
    beam_missed : float
        The beam that a stuck head misses by facing the wrong way, over a tracking head's light.
    """

    fit: Fit
    normal: np.ndarray
    exposure: np.ndarray
    spread_deg: float
    beam_missed: float


@dataclass(frozen=True)
class DayFits:
    """The best of each kind of explanation. Errors of the freer ones carry the handicap."""

    tracking: Fit
    stall: StallFit
    stall_error: float
    fixed_error: float
    step_error: float
    error_floor: float

    @property
    def measures(self) -> dict[str, float | None]:
        """What a verdict rests on, by column name."""
        return {
            "tracking_error": self.tracking.error,
            "stall_error": self.stall_error,
            "fixed_error": self.fixed_error,
            "step_error": self.step_error if np.isfinite(self.step_error) else None,
            "error_floor": self.error_floor,
            "beam_missed": self.stall.beam_missed,
            "is_all_day": bool(self.stall.exposure.all()),
        }

    @property
    def best_error(self) -> float:
        return min(self.tracking.error, self.stall_error, self.step_error)


def compare(
    expected: ExpectedPower, power_kw: np.ndarray, *, is_light_known: bool = True
) -> DayFits:
    """Fit tracking, a stall and a step in capacity to the power of one day.

    Parameters
    ----------
    expected : ExpectedPower
        Simulated power for the day's half-hour blocks, tracking and in each fixed orientation.
    power_kw : numpy.ndarray
        Measured mean power of those blocks. [kW]
    is_light_known : bool
        If not, only a stall of the whole array all day is tried, since clouds copy any other.

    Returns
    -------
    DayFits
        The best fit of each kind. Errors are relative to the measured power's root mean square.

    References
    ----------
    .. [1] The DKASC tracker study, the stalled hypothesis, fitted here by least squares and not by
           correlation. See "Daily state" in docs/methods/trackers.md.
    """
    day = _DayFitter(expected, power_kw)
    tracking = day.blend(expected.tracking_kw)
    fixed, partial = day.best_stalls()
    if not is_light_known:
        return DayFits(tracking, fixed, fixed.fit.error, fixed.fit.error, np.inf, day.error_floor())
    fixed_error, partial_error = fixed.fit.error, partial.fit.error
    is_partial = HANDICAP**2 * (partial_error**2 + COST_FLOOR) < fixed_error**2 + COST_FLOOR
    return DayFits(
        tracking,
        partial if is_partial else fixed,
        stall_error=min(fixed_error, HANDICAP * partial_error),
        fixed_error=fixed_error,
        step_error=day.step_error(),
        error_floor=day.error_floor(),
    )


def fixed_array_error(expected: ExpectedPower, power_kw: np.ndarray) -> float:
    """Give the error of the best plane that is tilted towards the equator, as fixed arrays are."""
    day = _DayFitter(expected, power_kw)
    planes = equator_facing(expected.blocks.latitude)
    return min(
        day.blend(expected.variants_kw(plane[None, None]), max_gain=MAX_STALL_GAIN).error
        for plane in planes
    )


class _DayFitter:
    def __init__(self, expected: ExpectedPower, power_kw: np.ndarray) -> None:
        blocks, model = expected.blocks, expected.model
        self._expected, self._model, self._power_kw = expected, model, power_kw
        self._weight = blocks.weight / np.linalg.norm(blocks.weight * power_kw)
        self._measured = self._weight * power_kw
        east, _, height = blocks.sky.sun.T
        asymmetry = MULTI_HEAD_ASYMMETRY if model.spec.has_several_heads else ASYMMETRY
        self._asymmetries = (
            1 + np.outer([-asymmetry, asymmetry], np.clip(east / height, -3, 3))[:, None]
        )

    def blend(
        self, variants_kw: np.ndarray, *, may_clip: bool = True, max_gain: float = np.inf
    ) -> Fit:
        """Fit a non-negative blend of curves, clipped at the day's plateau if that fits better."""
        variants_kw = (variants_kw * self._asymmetries).reshape(-1, self._measured.size)
        design = (variants_kw * self._weight).T
        amounts, _ = nnls(design, self._measured)
        is_kept = _without_worst(design @ amounts - self._measured)
        amounts, error = nnls(design[is_kept], self._measured[is_kept])
        fit = Fit(float(error), float(amounts.sum()))

        power_kw = self._power_kw
        is_below = power_kw < PLATEAU * power_kw.max()
        if not (may_clip and 2 <= is_below.sum() <= power_kw.size - 2):
            return fit
        amounts, _ = nnls(design[is_below], self._measured[is_below])
        amounts *= min(1.0, max_gain / max(amounts.sum(), 1e-12))
        clip_kw, free_kw = float(power_kw[~is_below].mean()), amounts @ variants_kw
        residuals = self._weight * np.minimum(free_kw, clip_kw) - self._measured
        error = np.linalg.norm(residuals[_without_worst(residuals)])
        if HANDICAP * error < fit.error and PLATEAU * free_kw.max() > clip_kw:
            return Fit(float(error), float(amounts.sum()), clip_kw)
        return fit

    def best_stalls(self) -> tuple[StallFit, StallFit]:
        """Give the best stall of all heads all day, and the best of some heads or some hours."""
        exposures = _exposures(self._measured.size, self._model.spec.heads)
        costs = self._stall_costs(self._expected.grid_kw, exposures, self._weight)
        partial = 1 + costs[1:].min(axis=1).argmin()
        fixed, other = (self._polish(costs[row], exposures[row]) for row in (0, partial))
        return fixed, other

    def step_error(self) -> float:
        """Fit a tracker that works, but with part of its capacity off for a stretch of the day."""
        tracking = self._weight * self._expected.likeliest_kw
        windows = _windows(tracking.size)
        products, squares = self._measured * tracking, tracking**2 + 1e-12
        inner_gain = (windows @ products) / (windows @ squares)
        outer_gain = (~windows @ products) / (~windows @ squares)
        explained = inner_gain * (windows @ products) + outer_gain * (~windows @ products)
        best = explained.argmax()
        low, high = sorted((inner_gain[best], outer_gain[best]))
        if high < MIN_STEP_RATIO * low:
            return np.inf
        gains = np.where(windows[best], inner_gain[best], outer_gain[best])
        # A step falls inside a block, whose gain then lies between the two.
        between = np.clip(products / squares, low, high)
        misfit = np.abs(between - gains)
        for edge in np.flatnonzero(np.diff(windows[best])):
            block = edge + misfit[edge : edge + 2].argmax()
            gains[block] = between[block]
        # A small step can stand in for any smooth curve; a large one has to be really there.
        handicap = 1.0 if high > LARGE_STEP_RATIO * low else HANDICAP
        return handicap * self.blend(self._expected.tracking_kw * gains).error

    def error_floor(self) -> float:
        """Give the error below which fits cannot be told apart, as the day's sky is uncertain."""
        hazy, crisp = self._weight * self._expected.hazy_and_crisp_kw
        sky_error = np.linalg.norm(crisp - hazy) / max(float(np.linalg.norm(crisp + hazy)), 1e-12)
        return float(np.hypot(MIN_ERROR_FLOOR, SKY_ERROR_SHARE * sky_error))

    def _stall_costs(
        self, fixed_kw: np.ndarray, exposures: np.ndarray, weight: np.ndarray
    ) -> np.ndarray:
        """Squared error at the best gain, for every exposure (rows) and orientation (columns)."""
        measured, tracking = weight * self._power_kw, weight * self._expected.likeliest_kw
        change = (weight * fixed_kw - tracking).T
        product = measured @ tracking + (exposures * measured) @ change
        square = (
            tracking @ tracking + (2 * exposures * tracking) @ change + exposures**2 @ change**2
        )
        max_gain = MAX_EFFICIENCY / min(self._model.pv_efficiency, 1)
        gain = np.clip(product / np.maximum(square, 1e-12), 1e-9, max_gain)
        squared_error = measured @ measured - gain * (2 * product - gain * square)
        oddness = np.maximum(np.log(gain) / GAIN_SCALE, -1)
        return (squared_error + COST_FLOOR) * (1 + oddness**2)

    def _polish(self, costs: np.ndarray, exposure: np.ndarray) -> StallFit:
        """Search again without the blocks that the first find fits worst, then on a finer grid."""
        expected = self._expected
        first_kw = partly_stalled(expected.likeliest_kw, expected.grid_kw[costs.argmin()], exposure)
        first = self._weight * first_kw
        gain = first @ self._measured / max(first @ first, 1e-12)
        weight = self._weight * _without_worst(gain * first - self._measured)
        costs = self._stall_costs(expected.grid_kw, exposure[None], weight)[0]
        nearby = self._model.mount.around(expected.grid[costs.argmin()])
        nearby_costs = self._stall_costs(expected.fixed_kw(nearby), exposure[None], weight)
        normal = nearby[nearby_costs.argmin()]
        rivals = expected.grid[costs <= NEARLY_AS_GOOD**2 * costs.min()]
        spread_deg = np.degrees(np.arccos(np.clip((rivals @ normal).min(), -1, 1)))
        fixed_kw = expected.variants_kw(normal[None, None])
        stalled_kw = partly_stalled(expected.tracking_kw, fixed_kw, exposure)
        # Clipped at will, any fixed plane has a tracker's flat top.
        may_clip = self._power_kw.max() > PLATEAU * (self._model.ac_limit_kw or np.inf)
        fit = self.blend(stalled_kw, may_clip=may_clip, max_gain=MAX_STALL_GAIN)
        return StallFit(
            fit, normal, exposure, float(spread_deg), self._beam_missed(normal, exposure)
        )

    def _beam_missed(self, normal: np.ndarray, exposure: np.ndarray) -> float:
        sky = self._expected.blocks.sky
        following = self._expected.following[self._model.layouts[0].does_backtrack]
        caught_wm2 = sky.dni_wm2 * (following * sky.sun).sum(axis=1)
        missed_wm2 = np.abs(caught_wm2 - sky.dni_wm2 * np.maximum(sky.sun @ normal, 0))
        light_wm2 = self._weight @ (caught_wm2 + sky.dhi_wm2)
        return float(self._weight @ (missed_wm2 * (exposure > 0)) / light_wm2)


def partly_stalled(tracking_kw: np.ndarray, fixed_kw: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Give the power of an array of which ``share`` is fixed while the rest tracks."""
    return tracking_kw + share * (fixed_kw - tracking_kw)


def _without_worst(residuals: np.ndarray) -> np.ndarray:
    is_kept = np.ones(residuals.size, bool)
    is_kept[np.argsort(-np.abs(residuals))[: round(TRIMMED_SHARE * residuals.size)]] = False
    return is_kept


@cache
def _exposures(blocks: int, heads: int | None) -> np.ndarray:
    """All heads all day; then some heads all day; then all heads until, or from, some block."""
    shares = np.array(UNDECLARED_SHARES)
    if heads:
        shares = np.unique(np.linspace(0, heads, MAX_SHARES + 1).round())[1:-1] / heads
    spans = np.arange(int(np.ceil(MIN_STALLED_SPAN * blocks)), blocks)
    mornings = np.arange(blocks) < spans[:, None]
    return np.vstack([np.outer([1, *shares], np.ones(blocks)), mornings, mornings[:, ::-1]])


@cache
def _windows(blocks: int) -> np.ndarray:
    """Every run of blocks that leaves out the first; its complement covers the other cases."""
    first, last = np.triu_indices(blocks - 1)
    position = np.arange(blocks) - 1
    return (position >= first[:, None]) & (position <= last[:, None])
