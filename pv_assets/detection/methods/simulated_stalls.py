"""Thresholds found without labels, by simulating healthy and stalled days in the site's weather.

The tracker's own power lends only its noise: what the best explanation of each day leaves
unexplained. So the thresholds come out the same whether or not it ever worked.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl

from pv_assets.detection.decision import STALL_SCORE, TRACKING_SCORE
from pv_assets.detection.methods import DayClassifier, Training
from pv_assets.detection.shape.expected import ExpectedPower
from pv_assets.detection.shape.hypotheses import compare
from pv_assets.detection.shape.screening import Blocks, screen
from pv_assets.states import State
from pv_assets.tracker import Location
from shared.errors import ModelSkipped

MIN_WEATHER_DAYS, MAX_WEATHER_DAYS = 7, 100
UNDEFINED_COST = 0.05
HEALTHY_TRIALS, STALLED_TRIALS, TAIL_TRIALS = 400, 160, 12
# Every fourth trial is kept back, to measure the thresholds on.
HELD_OUT_EVERY = 4
# Calling a stalled day working splits one outage into two failures, so it must be rare.
MISS_RATE = 0.01
# Share of healthy days given up as undefined, because they hint at a partial stall.
UNDEFINED_RATE = 0.03
# A few days of calm weather must not set thresholds that later days cannot keep.
MIN_STALL_SCORE, MIN_HEAD_SCORE, MIN_FIXED_SCORE, MIN_WORKING_SCORE = 2.0, 1.5, 1.3, 1.25
MAX_NOISE = 0.08
TILTED_SENSOR, DRIFT = 0.03, 0.015
CLIPPED_SHARE = 0.15

IS_CREDIBLE = pl.all_horizontal(
    # A stall that faced the sun whenever it shone rests on diffuse light, which is modelled
    # poorly. One of a few hours must miss more, since a horizon's shade looks much the same.
    pl.col("beam_missed") > pl.when("is_all_day").then(0.06).otherwise(0.12),
    # With a dozen points and a free orientation, chance alone can nearly halve an error.
    pl.col("tracking_error") > 2 * pl.col("stall_error"),
    # A step in capacity must not do as well, unless the case for a full stall is strong.
    (pl.col("step_error") > 1.1 * pl.col("stall_error")).fill_null(True) | TRACKING_SCORE.lt(0.5),
)
"""What a stall needs besides a high score."""


@dataclass(frozen=True)
class SimulatedStalls(DayClassifier):
    """Thresholds on the two scores. The defaults are cautious ones, for use before a fit.

    Attributes
    ----------
    failed_above, failed_below : float
        A day has failed if its stall score is above the first, or its tracking score below the
        second. A stall of all heads all day is seldom mimicked, so it needs less evidence.
    working_above, working_below : float
        It is working if its tracking score is above the first and its stall score below the second.

    References
    ----------
    .. [1] Sunvane's own method. See "Thresholds" in docs/methods/trackers.md.
    """

    needs_labels = False

    failed_above: float = 2.2
    failed_below: float = 0.6
    working_above: float = 1.5
    working_below: float = 1.4

    @classmethod
    def unfitted(cls) -> Self:
        return cls()

    @classmethod
    def fit(cls, training: Training) -> tuple[Self, dict[str, Any]]:
        trials = simulate_trials(training).with_columns(stall=STALL_SCORE, tracking=TRACKING_SCORE)
        is_held_out = pl.int_range(pl.len()) % HELD_OUT_EVERY == 0
        tuning, held_out = trials.filter(~is_held_out), trials.filter(is_held_out)
        healthy, stalled = tuning.filter(is_stalled=False), tuning.filter(is_stalled=True)

        rate = training.settings.false_alarm_rate
        stall_margin, fixed_margin = (
            _exceeded_at(rate / 2, healthy.select(score.log() * IS_CREDIBLE).to_series().to_numpy())
            for score in (STALL_SCORE, 1 / TRACKING_SCORE)
        )
        missed_below = np.quantile(stalled["tracking"].to_numpy(), 1 - MISS_RATE)
        undefined_above = np.quantile(healthy["stall"].to_numpy(), 1 - UNDEFINED_RATE)
        has_heads = training.model.spec.has_several_heads
        fitted = cls(
            failed_above=max(
                math.exp(stall_margin), MIN_HEAD_SCORE if has_heads else MIN_STALL_SCORE
            ),
            failed_below=1 / max(math.exp(fixed_margin), MIN_FIXED_SCORE),
            working_above=max(float(missed_below), MIN_WORKING_SCORE),
            working_below=max(float(undefined_above), MIN_WORKING_SCORE),
        )
        shares = {
            f"simulated_{truth}_called_{state}": (fitted.verdict == state).filter(rows).mean()
            for truth, rows in (
                ("stalls", pl.col("is_stalled")),
                ("healthy", ~pl.col("is_stalled")),
            )
            for state in (State.FAILED, State.WORKING)
        }
        return fitted, held_out.select(**shares).row(0, named=True)

    def predict(
        self, evidence: pl.DataFrame, curves: pl.DataFrame, location: Location
    ) -> pl.Series:
        return evidence.select(self.verdict).to_series()

    def loss(self, held_out: Training) -> float:
        # An undefined day is a small loss; a wrong one makes up a failure or a repair.
        truth = pl.when("is_stalled").then(pl.lit("failed")).otherwise(pl.lit("working"))
        cost = pl.when(self.verdict == State.UNDEFINED).then(UNDEFINED_COST)
        return float(
            simulate_trials(held_out).select(cost.otherwise(self.verdict != truth).mean()).item()
        )

    @property
    def verdict(self) -> pl.Expr:
        """The state that the errors in a row of evidence call for."""
        is_failed = STALL_SCORE.gt(self.failed_above) | TRACKING_SCORE.lt(self.failed_below)
        return (
            pl.when(is_failed & IS_CREDIBLE)
            .then(pl.lit(State.FAILED.value))
            .when(TRACKING_SCORE.gt(self.working_above) & STALL_SCORE.lt(self.working_below))
            .then(pl.lit(State.WORKING.value))
            .otherwise(pl.lit(State.UNDEFINED.value))
        )


def simulate_trials(training: Training) -> pl.DataFrame:
    """Fit the explanations to simulated days, giving their errors and ``is_stalled``."""
    model, rng = training.model, np.random.default_rng(0)
    if model.spec.mount == "fixed" or any(day.light == "clear_sky" for day in training.days):
        raise ModelSkipped(
            "Thresholds need a tracker and measured irradiance. Cautious ones are used."
        )
    weather: list[tuple[ExpectedPower, float]] = []
    for index in rng.permutation(len(training.days)):
        if blocks := screen(training.days[index], model.spec).blocks:
            expected = ExpectedPower(blocks, model)
            noise = min(compare(expected, blocks.power_kw).best_error, MAX_NOISE)
            weather.append((expected, noise))
        if len(weather) == MAX_WEATHER_DAYS:
            break
    if len(weather) < MIN_WEATHER_DAYS:
        raise ModelSkipped(
            f"Thresholds need {MIN_WEATHER_DAYS} days with sunshine and data, and there are "
            f"{len(weather)}. Cautious ones are used meanwhile."
        )
    trials = []
    for is_stalled in [False] * HEALTHY_TRIALS + [True] * STALLED_TRIALS:
        expected, noise = weather[rng.integers(len(weather))]
        true_kw = _true_power_kw(expected, is_stalled, rng)
        power_kw = _imperfect(true_kw, expected.blocks, noise, rng)
        trials.append({"is_stalled": is_stalled, **compare(expected, power_kw).measures})
    return pl.DataFrame(trials, schema_overrides={"step_error": pl.Float64})


def _exceeded_at(rate: float, values: np.ndarray) -> float:
    """Give a high quantile from an exponential tail, which is steadier than the largest value."""
    edge, *tail = np.sort(values)[-TAIL_TRIALS - 1 :]
    return float(edge + (np.mean(tail) - edge) * np.log(TAIL_TRIALS / (rate * values.size)))


def _true_power_kw(
    expected: ExpectedPower, is_stalled: bool, rng: np.random.Generator
) -> np.ndarray:
    """Simulate a day under a sky and a layout that differ from those assumed."""
    blocks, model = expected.blocks, expected.model
    sky = blocks.sky.hazier(rng.normal(0, 0.6) + rng.normal(0, 0.6, blocks.weight.size))
    layout = model.layouts[rng.integers(len(model.layouts))]
    following = expected.following[layout.does_backtrack]
    normals = rng.choice(expected.grid)[None] if is_stalled else following
    shading_gcr = layout.shading_gcr * rng.uniform(0.8, 1.1)
    irradiance_wm2 = model.irradiance_wm2(
        sky, normals, shading_gcr, circumsolar_scale=rng.uniform(0, 1.4)
    )
    return model.power_kw(irradiance_wm2, sky.air_temp_c)


def _imperfect(
    power_kw: np.ndarray, blocks: Blocks, noise: float, rng: np.random.Generator
) -> np.ndarray:
    """Add a morning-to-evening asymmetry, slow drift, scatter and maybe clipping.

    The first two grow with the day's own noise, as a fit absorbs much of any smooth error.
    """
    eastward = blocks.sky.sun[:, 0]
    drift = np.interp(eastward, np.linspace(-1, 1, 6), rng.normal(0, max(DRIFT, 1.5 * noise), 6))
    scatter = rng.normal(0, noise, power_kw.size)
    asymmetry = rng.normal(0, max(TILTED_SENSOR, 2 * noise)) * eastward
    power_kw = power_kw * np.exp(asymmetry + drift + scatter)
    if rng.random() < CLIPPED_SHARE:
        power_kw = np.minimum(power_kw, rng.uniform(0.75, 1) * power_kw.max())
    return power_kw + 1e-9
