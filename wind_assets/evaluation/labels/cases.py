"""Test cases for labellers: a turbine's own rows with simulated faults, and the truth of each."""

from datetime import datetime, timedelta
from itertools import cycle

import numpy as np
import polars as pl

from shared.days import during
from shared.quality.flags import without_flagged
from wind_assets import faults, states
from wind_assets.quality.checks import check_scada
from wind_assets.quality.settings import QualitySettings
from wind_assets.turbine import TurbineSpec

MIN_EPISODE_H, MAX_EPISODE_H = 2, 24
CAP_SHARES = (0.15, 0.70)
MIN_COST_SHARE = 0.10
SHORTEST_SLOT, LONGEST_SLOT = timedelta(hours=12), timedelta(days=3)
WANTED_EPISODES = 70
# A cap costs nothing in light wind, so it takes more of them to get as many scored rows.
ROTATION = (states.UNDERPERFORMING, states.UNAVAILABLE, states.UNDERPERFORMING, states.SPURIOUS)

POWER, WIND = pl.col("power_kw"), pl.col("wind_speed_ms")


def inject_episodes(
    scada: pl.DataFrame,
    spec: TurbineSpec,
    rng: np.random.Generator,
    quality: QualitySettings | None = None,
) -> pl.DataFrame:
    """Give the result of `plant_episodes` as a labeller takes it: after the quality checks."""
    return without_flagged(check_scada(plant_episodes(scada, spec, rng, quality), spec, quality))


def plant_episodes(
    scada: pl.DataFrame,
    spec: TurbineSpec,
    rng: np.random.Generator,
    quality: QualitySettings | None = None,
) -> pl.DataFrame:
    """Write a stop, a curtailment or a frozen anemometer into every three days of rows.

    A short record gets closer and shorter episodes, so that classifiers have enough to learn.

    Parameters
    ----------
    scada : polars.DataFrame
        One turbine's rows before the quality checks.

    Returns
    -------
    polars.DataFrame
        The rows, still unchecked, with `truth`: the injected state, `normal`
        for plainly normal rows outside every episode, and null for the rest. Stops count
        from 1 m/s above cut-in, caps where they cost a tenth of rated power, and a
        frozen anemometer throughout.
    """
    original = without_flagged(check_scada(scada, spec, quality))
    changed = scada.sort("ts").with_columns(injected=pl.lit(None, pl.String))
    first, last = original.select(first=pl.col("ts").min(), last=pl.col("ts").max()).row(0)
    slot = min(max((last - first) / WANTED_EPISODES, SHORTEST_SLOT), LONGEST_SLOT)
    longest_h = min(MAX_EPISODE_H, 2 / 3 * slot / timedelta(hours=1))
    for number, state in zip(range((last - first) // slot), cycle(ROTATION), strict=False):
        length = timedelta(hours=rng.uniform(MIN_EPISODE_H, longest_h))
        start = first + number * slot + rng.random() * (slot - length)
        changed = _inject(changed, state, start, start + length, spec, rng).with_columns(
            injected=pl.when(during(start, start + length))
            .then(pl.lit(state))
            .otherwise("injected")
        )

    injected = pl.lit(changed["injected"])
    cost_kw = POWER - pl.lit(changed["power_kw"])
    is_scored = pl.col("is_valid") & (
        (injected == states.SPURIOUS)
        | ((injected == states.UNAVAILABLE) & (spec.cut_in_ms + 1 <= WIND))
        | ((injected == states.UNDERPERFORMING) & (cost_kw >= MIN_COST_SHARE * spec.rated_power_kw))
    )
    truth = (
        pl.when(is_scored)
        .then(injected)
        .when(injected.is_null() & is_plainly_normal(spec))
        .then(pl.lit(states.NORMAL))
    )
    return changed.drop("injected").with_columns(original.select(truth=truth))


def is_plainly_normal(spec: TurbineSpec) -> pl.Expr:
    """Idle below cut-in, or near the median of its 0.5 m/s bin. No labeller has a say.

    Near means within a tenth of rated power and at least half of that median.
    """
    median_kw = POWER.filter(POWER > 0).median().over(WIND // 0.5)
    is_near = (POWER - median_kw).abs() <= MIN_COST_SHARE * spec.rated_power_kw
    is_calm = (spec.cut_in_ms > WIND) & (POWER.abs() <= 0.05 * spec.rated_power_kw)
    return pl.col("is_valid") & (is_calm | (is_near & (median_kw / 2 <= POWER)))


def _inject(
    frame: pl.DataFrame,
    state: str,
    start: datetime,
    end: datetime,
    spec: TurbineSpec,
    rng: np.random.Generator,
) -> pl.DataFrame:
    if state == states.UNAVAILABLE:
        return faults.stop(frame, start, end, spec)
    if state == states.UNDERPERFORMING:
        return faults.curtail(frame, start, end, spec, rng.uniform(*CAP_SHARES))
    return faults.freeze(frame, start, end)
