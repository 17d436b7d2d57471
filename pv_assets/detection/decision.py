"""Turns a day's evidence and the classifier's verdict into its state, cause and loss."""

from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from pv_assets.detection.tables import STALL_COLUMNS
from pv_assets.states import STATE_WHEN_OBSTRUCTED, Cause, State

if TYPE_CHECKING:
    from pv_assets.simulation.power import PowerModel

MAX_ERROR = 0.2
CAPACITY_LOSS_GAIN, SOILING_GAIN = 0.7, 0.9
# An array below this share of its rating has lost capacity, even if calibrated that way.
LOWEST_WHOLE_EFFICIENCY = 0.55
NOTABLE_OUTAGE_SHARE = 0.1
STEP_SCORE, CLEAR_SCORE = 1.3, 2.5


def _advantage(error: pl.Expr, over: pl.Expr) -> pl.Expr:
    floor = pl.col("error_floor")
    return ((over**2 + floor**2) / (error**2 + floor**2)).sqrt()


_STALL_ERROR, _STEP_ERROR = pl.col("stall_error"), pl.col("step_error")
IS_STEP = (
    (_STEP_ERROR < _STALL_ERROR)
    & (_advantage(_STEP_ERROR, over=pl.col("tracking_error")) > STEP_SCORE)
    & (_advantage(_STEP_ERROR, over=pl.col("fixed_error")) > STEP_SCORE)
).fill_null(False)
"""A step in capacity explains the day best."""

_HEALTHY_ERROR = pl.when(IS_STEP).then(_STEP_ERROR).otherwise("tracking_error")
STALL_SCORE = _advantage(_STALL_ERROR, over=_HEALTHY_ERROR)
TRACKING_SCORE = _advantage(_HEALTHY_ERROR, over=pl.col("fixed_error"))
IS_SHIFTED = pl.col("clock_shift_minutes") != 0
IS_UNEXPLAINED = (pl.min_horizontal(_HEALTHY_ERROR, _STALL_ERROR) > MAX_ERROR).fill_null(False)


class _Rule(NamedTuple):
    applies: pl.Expr
    state: State
    cause: Cause | pl.Expr
    source: str = "power"

    @property
    def outcome(self) -> pl.Expr:
        fields = pl.struct(
            state=_text(self.state), cause=_text(self.cause), source=_text(self.source)
        )
        return pl.when(self.applies).then(fields)


def decide_days(
    evidence: pl.DataFrame, verdicts: pl.Series | None, model: "PowerModel"
) -> pl.DataFrame:
    """Add ``state``, ``cause``, ``source`` and the two scores; no verdicts means no model.

    Parameters
    ----------
    evidence : polars.DataFrame
        One row a day, from `examine_days`.
    verdicts : polars.Series, optional
        The classifier's state for each of those days.
    model : PowerModel
        The tracker's power model.

    References
    ----------
    .. [1] Sunvane's own method. See "Daily state" in docs/methods/trackers.md.
    """
    outcome = pl.coalesce(rule.outcome for rule in _rules(model))
    days = evidence.with_columns(verdict=pl.lit(verdicts, pl.String))
    return days.with_columns(
        outcome.struct.unnest(), stall_score=STALL_SCORE, tracking_score=TRACKING_SCORE
    ).drop("verdict")


def _rules(model: "PowerModel") -> list[_Rule]:
    """The first that applies decides: an obstacle, then the measured angle, then the shape."""
    obstacle, verdict = pl.col("obstacle"), pl.col("verdict")
    is_following = pl.col("is_angle_following")
    is_clear = TRACKING_SCORE > CLEAR_SCORE
    by_shape = obstacle.is_null() & ~IS_UNEXPLAINED
    is_failed = by_shape & (verdict == State.FAILED) & ~IS_STEP
    is_working = by_shape & (verdict == State.WORKING) & (~IS_STEP | is_clear)
    angle_suffices = obstacle.is_in([Cause.OVERCAST, Cause.LOW_SUN]) & is_following.is_not_null()
    # One sensor speaks for one head, and a sheared drive still turns its encoder.
    has_heads = model.spec.has_several_heads
    is_plainly_stalled = (is_failed & (TRACKING_SCORE.lt(1 / CLEAR_SCORE) | has_heads)).fill_null(
        False
    )
    is_plainly_tracking = is_working & is_clear & (not has_heads)
    return [
        *(
            _Rule((obstacle == cause) & ~angle_suffices, state, cause)
            for cause, state in STATE_WHEN_OBSTRUCTED.items()
        ),
        _Rule(is_failed & pl.col("could_be_stow"), State.STOW, Cause.WIND),
        _Rule(~is_following & is_plainly_tracking, State.WORKING, Cause.ANGLE_SENSOR),
        _Rule(~is_following, State.FAILED, Cause.STALL, source="angle"),
        _Rule(is_following & ~is_plainly_stalled, State.WORKING, _other_trouble(model), "angle"),
        _Rule(is_failed, State.FAILED, Cause.STALL),
        _Rule(is_working, State.WORKING, _other_trouble(model)),
        _Rule(verdict.is_null(), State.UNDEFINED, Cause.NO_MODEL),
        _Rule(IS_SHIFTED, State.UNDEFINED, Cause.CLOCK_SHIFT),
        _Rule(IS_UNEXPLAINED, State.UNDEFINED, Cause.UNEXPLAINED),
        _Rule(IS_STEP, State.UNDEFINED, Cause.CAPACITY_LOSS),
        _Rule(pl.lit(True), State.UNDEFINED, Cause.AMBIGUOUS),
    ]


def with_losses(days: pl.DataFrame) -> pl.DataFrame:
    """Add ``lost_energy_kwh``, and keep a stall's description only on failed days."""
    is_failed = pl.col("state") == State.FAILED
    return days.with_columns(
        *(pl.when(is_failed).then(pl.col(column.name)) for column in STALL_COLUMNS),
        lost_energy_kwh=pl.when(is_failed)
        .then("loss_if_stalled_kwh")
        .when(pl.col("state") == State.WORKING)
        .then(0.0),
    )


def _other_trouble(model: "PowerModel") -> pl.Expr:
    """Name what is wrong on a day when the tracker works; null if nothing is."""
    gain = pl.col("gain")
    is_low = (gain < CAPACITY_LOSS_GAIN) | (gain * model.pv_efficiency < LOWEST_WHOLE_EFFICIENCY)
    troubles = {
        Cause.CLOCK_SHIFT: IS_SHIFTED,
        Cause.INVERTER_OUTAGE: pl.col("outage_share") > NOTABLE_OUTAGE_SHARE,
        Cause.CAPACITY_LOSS: is_low | IS_STEP,
        Cause.CLIPPING: pl.col("clip_kw").is_not_null(),
        Cause.SOILING: gain < SOILING_GAIN,
    }
    return pl.coalesce(pl.when(applies).then(_text(cause)) for cause, applies in troubles.items())


def _text(value: str | pl.Expr) -> pl.Expr:
    return value if isinstance(value, pl.Expr) else pl.lit(str(value))
