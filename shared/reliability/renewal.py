"""MTTF, MTTR and availability of units that are up and down by turns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shared.reliability.bootstrap import Resamples, cluster_counts
from shared.reliability.durations import Durations, Spells
from shared.reliability.families import Family, Weibull
from shared.reliability.fitting import LifeFit, fit_all
from shared.reliability.pooling import Pooling, compare_units
from shared.reliability.trend import Trend, failure_trend, independence_p_value

SIGNIFICANCE = 0.05
MIN_UNITS_TO_RESAMPLE = 5


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Lifetime:
    """The distribution chosen for up or for down times, after any allowance for unseen spells."""

    distribution: Family
    resamples: Resamples
    step: float

    @cached_property
    def resampled_means(self) -> np.ndarray:
        return self.resamples.measure(lambda each: each.mean(self.step))

    @property
    def mean(self) -> Estimate:
        value = float(self.distribution.mean(self.step))
        return _estimate(value, self.resamples.interval(self.resampled_means))


@dataclass(frozen=True)
class Renewal:
    """An alternating renewal process. What too few spells cannot support is None.

    ``up`` and ``down`` hold every family's fit to the spells seen, the best first.
    """

    up: list[LifeFit]
    down: list[LifeFit]
    life: Lifetime | None = None
    repair: Lifetime | None = None
    trend: Trend | None = None
    independence_p: float | None = None
    pooling: Pooling | None = None

    @property
    def mttf(self) -> Estimate | None:
        return self.life.mean if self.life else None

    @property
    def mttr(self) -> Estimate | None:
        return self.repair.mean if self.repair else None

    @property
    def availability(self) -> Estimate | None:
        if not (self.life and self.repair):
            return None
        up, down = self.life.resampled_means, self.repair.resampled_means
        share = self.life.mean.value / (self.life.mean.value + self.repair.mean.value)
        return _estimate(share, self.life.resamples.interval(up / (up + down)))


def estimate_renewal(
    spells: Spells, *, min_ended: int = 10, hiding: np.ndarray | None = None, seed: int = 0
) -> Renewal:
    """Estimate MTTF, MTTR and availability of units that are up and down by turns.

    Each family is fitted to the up and to the down times, and AIC chooses. Intervals come from
    resampling whole cycles: in blocks if successive spells are dependent, and by unit if the units
    differ.

    Parameters
    ----------
    spells : Spells
        The units' spells, in any unit of time.
    min_ended : int
        Ended spells of one kind that are needed to fit that kind.
    hiding : numpy.ndarray, optional
        The result of `hiding_chances`, for whole steps that were not all observed.
    seed : int
        Seeds the resampling.

    References
    ----------
    .. [1] Sunvane's own method. See "Periods and indices" in docs/methods/trackers.md.
    """
    rng = np.random.default_rng(seed)
    up, down = (_fits(durations, min_ended) for durations in (spells.up, spells.down))
    if not up and not down:
        return Renewal(up, down)
    up_stretch = down_stretch = 1.0
    if up and down and hiding is not None:
        up_stretch, down_stretch = stretches_for_unseen(
            up[0].distribution, down[0].distribution, hiding
        )

    pooling = None
    if up and spells.unit.max() > 0:
        weibull = next(fit for fit in up if fit.distribution.name == Weibull.name)
        pooling = compare_units(spells, weibull.distribution, up_stretch, rng)
    independence_p = independence_p_value(spells, rng)
    cluster = _clusters(spells, pooling, independence_p)
    counts = cluster_counts(cluster.max() + 1, rng)

    def lifetime(fits: list[LifeFit], rows: np.ndarray, stretch: float) -> Lifetime | None:
        if not fits:
            return None
        resamples = Resamples.of(fits, cluster[rows], counts, stretch)
        return Lifetime(fits[0].distribution.stretched(stretch), resamples, spells.durations.step)

    return Renewal(
        up,
        down,
        life=lifetime(up, spells.is_up, up_stretch),
        repair=lifetime(down, ~spells.is_up, down_stretch),
        trend=failure_trend(spells) if up else None,
        independence_p=independence_p,
        pooling=pooling,
    )


def _estimate(value: float, interval: np.ndarray) -> Estimate:
    low, high = interval.ravel().tolist()
    return Estimate(value, min(low, value), max(high, value))


def _fits(durations: Durations, min_ended: int) -> list[LifeFit]:
    return fit_all(durations) if durations.has_ended.sum() >= min_ended else []


def _clusters(spells: Spells, pooling: Pooling | None, independence_p: float | None) -> np.ndarray:
    if (
        pooling
        and pooling.p_value < SIGNIFICANCE
        and spells.unit.max() >= MIN_UNITS_TO_RESAMPLE - 1
    ):
        return spells.unit
    cycle = spells.cycle
    if independence_p is not None and independence_p < SIGNIFICANCE:
        return cycle // round((cycle.max() + 1) ** (1 / 3))
    return cycle


def hiding_chances(gaps: np.ndarray, total_steps: int) -> np.ndarray:
    """Give the chance that a spell of 1, 2, ... steps falls wholly inside one of the gaps."""
    lengths = np.arange(1, gaps.max(initial=0) + 1)
    return np.maximum(gaps[:, None] - lengths + 1, 0).sum(axis=0) / max(total_steps, 1)


def stretches_for_unseen(up: Family, down: Family, chances: np.ndarray) -> tuple[float, float]:
    """Give the factors by which to stretch fits of whole steps that know only the spells seen.

    An unseen outage joins two up spells into one, and an unseen repair joins two outages, so both
    means come out too long. Each spell seen stands for ``1 / (1 - chance)`` of its length.
    """
    edges = np.arange(chances.size + 1.0)
    unseen_up, unseen_down = (
        -np.diff(each.survival(edges)) * chances / (1 - chances) for each in (up, down)
    )
    cycles = 1 + unseen_up.sum() + unseen_down.sum()
    gained_up = (unseen_up - unseen_down) @ edges[1:]

    def stretch(seen: Family, gained: float) -> float:
        # Rounding up adds about half a step, which does not stretch.
        mean = float(seen.mean(step=1))
        return (max((mean + gained) / cycles, 1) - 0.5) / (max(mean, 1) - 0.5)

    return stretch(up, gained_up), stretch(down, -gained_up)
