"""Compares a tracker's power with its neighbours', which share its sky, stows and curtailment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pv_assets.detection.shape.expected import ExpectedPower
from pv_assets.detection.shape.screening import BLOCK_S
from pv_assets.simulation.day import Day

SHARES = np.array([0.25, 0.5, 0.75, 1.0])[:, None, None]
# Two healthy arrays side by side differ by about this much from one half hour to the next.
ERROR_FLOOR = 0.012
MIN_BLOCKS = 5
NEAR_TOP, FLAT_TOP_BLOCKS = 0.985, 3


@dataclass(frozen=True)
class PeerFit:
    """The stall that best explains the ratio to a neighbour.

    Attributes
    ----------
    score
        How many times better it fits than a constant ratio does.
    lost_share
        The share of the day's healthy energy that it costs.
    """

    score: float
    normal: np.ndarray
    share: float
    lost_share: float


def compare_with_peers(
    day: Day, expected: ExpectedPower, peers_kw: Sequence[np.ndarray]
) -> PeerFit | None:
    """Give the fit that at least half of the neighbours bear out; None if none can be compared.

    A neighbour may be stalled itself, so a constant ratio never shows that a tracker works.

    Parameters
    ----------
    day : Day
        One tracker-day.
    expected : ExpectedPower
        Its blocks, with the power of tracking and of each stall.
    peers_kw : sequence of numpy.ndarray
        Each neighbour's power in the day's rows. [kW]

    References
    ----------
    .. [1] Sunvane's own method. See "Neighbours" in docs/methods/trackers.md.
    """
    blocks = expected.blocks
    averaging = (blocks.middle_s[:, None] // BLOCK_S == day.middle_s // BLOCK_S).astype(float)
    averaging *= ~np.isnan(day.power_kw)
    fits = []
    for peer_kw in peers_kw:
        weights = averaging * ~np.isnan(peer_kw)
        own, other = (
            weights @ np.nan_to_num(kw) / np.maximum(weights.sum(axis=1), 1)
            for kw in (day.power_kw, peer_kw)
        )
        is_lit = np.minimum(own / own.max(initial=1e-9), other / other.max(initial=1e-9)) > 0.08
        is_lit &= blocks.weight > 0.3
        is_free = is_lit & ~_is_flat_top(own)
        other = _unclipped(other, expected.likeliest_kw, is_lit)
        is_free &= ~np.isnan(other)
        if is_free.sum() >= MIN_BLOCKS:
            fits.append(_fit(np.log(own[is_free] / other[is_free]), is_free, expected))
    return sorted(fits, key=lambda fit: fit.score)[len(fits) // 2] if fits else None


def _is_flat_top(power_kw: np.ndarray) -> np.ndarray:
    is_top = power_kw > NEAR_TOP * power_kw.max()
    return is_top & (is_top.sum() >= FLAT_TOP_BLOCKS)


def _unclipped(power_kw: np.ndarray, simulated_kw: np.ndarray, is_lit: np.ndarray) -> np.ndarray:
    """Carry a neighbour's power on above its flat top, at the level of its shoulders."""
    is_top = _is_flat_top(power_kw)
    is_shoulder = is_lit & ~is_top & (power_kw > 0.5 * power_kw.max())
    if not is_shoulder.any():
        return np.where(is_top, np.nan, power_kw)
    gain = power_kw[is_shoulder].sum() / max(simulated_kw[is_shoulder].sum(), 1e-9)
    return np.where(is_top, np.maximum(gain * simulated_kw, power_kw), power_kw)


def _fit(log_ratio: np.ndarray, is_free: np.ndarray, expected: ExpectedPower) -> PeerFit:
    tracking_kw = np.maximum(expected.likeliest_kw, 1e-9)
    kept = 1 + SHARES * (np.maximum(expected.grid_kw, 1e-9) / tracking_kw - 1)
    weight = expected.blocks.weight[is_free] ** 2

    def error(residuals: np.ndarray) -> np.ndarray:
        centred = residuals - np.average(residuals, -1, weight, keepdims=True)
        return np.hypot(np.sqrt(np.average(centred**2, -1, weight)), ERROR_FLOOR)

    errors = error(log_ratio - np.log(np.maximum(kept[..., is_free], 1e-9)))
    share, orientation = np.unravel_index(errors.argmin(), errors.shape)
    lost_share = 1 - kept[share, orientation] @ tracking_kw / tracking_kw.sum()
    score = float(error(log_ratio) / errors.min())
    return PeerFit(score, expected.grid[orientation], float(SHARES.flat[share]), float(lost_share))
