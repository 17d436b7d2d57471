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
PEER_SCORE, PEER_DOUBT_SCORE = 2.5, 1.5
# Below these shares of its expected energy, a day has lost something, and may be under snow.
SHORT_SHARE, SNOW_SHARE = 0.95, 0.8
MAX_FROSTY_STALL_ERROR = 0.03
FIXED_ARRAY_ADVANTAGE = 1.3
SUSPECT_SHARE, SUSPECT_EDGE = 0.92, 1.2
# Log odds for each unit of a score's logarithm; for a measured angle; and for an operator's word.
EVIDENCE_PER_LOG_SCORE, MAX_EVIDENCE, SURE_EVIDENCE = 6.0, 12.0, 1000.0
MEMORY_DAYS, CARRIED_DAYS = 10, 2
# With no measured light, a stall that scores less than this needs a second day to bear it out.
SURELY_CLEAR_SCORE = 5.0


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
_ENERGY_SHARE = pl.col("energy_kwh") / pl.col("expected_energy_kwh")
_IS_SHORT = _ENERGY_SHARE.lt(SHORT_SHARE).fill_null(False)
# A stalled neighbour bends the ratio too, so the day's own energy has to bear the loss out.
_PEER_SCORE = pl.when(
    _ENERGY_SHARE.lt(
        pl.when(TRACKING_SCORE > CLEAR_SCORE).then(SUSPECT_SHARE).otherwise(SHORT_SHARE)
    ).fill_null(True)
).then("peer_score")
_IS_SEEN_BY_PEERS = _PEER_SCORE.gt(PEER_SCORE).fill_null(False)
_IS_DOUBTED_BY_PEERS = _PEER_SCORE.gt(PEER_DOUBT_SCORE).fill_null(False)
_PRICED_CAUSES = [Cause.INVERTER_OUTAGE, Cause.CAPACITY_LOSS, Cause.SOILING, Cause.SNOW]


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
    days = days.with_columns(
        outcome.struct.unnest(), stall_score=STALL_SCORE, tracking_score=TRACKING_SCORE
    )
    return _with_evidence(_remembering_the_sensor(days.drop("verdict")))


def _lately(was_so: pl.Expr, n_days: int = MEMORY_DAYS) -> pl.Expr:
    last_day = pl.when(was_so).then("day").forward_fill()
    return (pl.col("day") - last_day).dt.total_days().le(n_days).fill_null(False)


def _remembering_the_sensor(days: pl.DataFrame) -> pl.DataFrame:
    """A reading that power last showed to be frozen is no stall on the dull days that follow."""
    is_sensor = pl.col("cause").eq_missing(Cause.ANGLE_SENSOR)
    is_settled = (
        is_sensor
        | pl.col("is_angle_following").fill_null(False)
        | TRACKING_SCORE.lt(1).fill_null(False)
    )
    is_excused = (
        pl.when(is_settled).then(is_sensor).forward_fill()
        & _lately(is_settled)
        & (pl.col("state") == State.FAILED)
    ).fill_null(False)
    excused = {"state": State.WORKING, "cause": Cause.ANGLE_SENSOR, "source": "power"}
    return days.with_columns(
        pl.when(is_excused).then(_text(value)).otherwise(name).alias(name)
        for name, value in excused.items()
    )


def _with_evidence(days: pl.DataFrame) -> pl.DataFrame:
    """Weigh each day for `find_periods`: a clear one by its score, a cloudy one hardly at all."""
    for_stall = pl.max_horizontal(STALL_SCORE, 1 / TRACKING_SCORE, _PEER_SCORE).log()
    for_tracking = TRACKING_SCORE.log()
    state, cause = pl.col("state"), pl.col("cause")
    # Where power is logged but the day is too dull to confirm it, a still angle may be a sensor's.
    by_angle = pl.when(pl.col("obstacle") == Cause.OVERCAST).then(0.4).otherwise(1) * MAX_EVIDENCE
    evidence = (
        pl.when((pl.col("source") == "angle") & (state == State.FAILED))
        .then(by_angle)
        .when(
            (pl.col("source") == "angle")
            | pl.col("is_beyond_a_stall")
            | (cause == Cause.ANGLE_SENSOR)
        )
        .then(-MAX_EVIDENCE)
        .when(state == State.FAILED)
        .then((2 + EVIDENCE_PER_LOG_SCORE * for_stall).fill_null(MAX_EVIDENCE))
        .when(state == State.WORKING)
        .then(
            (-EVIDENCE_PER_LOG_SCORE * for_tracking).clip(upper_bound=-1).fill_null(-MAX_EVIDENCE)
        )
        .when((cause == Cause.AMBIGUOUS) & _IS_DOUBTED_BY_PEERS)
        .then(EVIDENCE_PER_LOG_SCORE / 2 * _PEER_SCORE.log())
        .when(cause == Cause.AMBIGUOUS)
        .then(
            (EVIDENCE_PER_LOG_SCORE / 2 * (STALL_SCORE.log().clip(0) - for_tracking)).clip(
                -1.5, 1.5
            )
        )
    )
    could_be_cloud = (
        (pl.col("light") == "clear_sky") & (STALL_SCORE < SURELY_CLEAR_SCORE) & ~_IS_SEEN_BY_PEERS
    )
    most = pl.when(could_be_cloud & (pl.col("source") == "power")).then(0.5).otherwise(1)
    return days.with_columns(stall_evidence=evidence.clip(-MAX_EVIDENCE, most * MAX_EVIDENCE))


def _rules(model: "PowerModel") -> list[_Rule]:
    """The first that applies decides: an obstacle, then the measured angle, then the shape."""
    obstacle, verdict = pl.col("obstacle"), pl.col("verdict")
    is_following = pl.col("is_angle_following")
    is_clear = TRACKING_SCORE > CLEAR_SCORE
    by_shape = obstacle.is_null() & ~IS_UNEXPLAINED
    looks_stalled = by_shape & (verdict == State.FAILED) & ~IS_STEP
    looks_stalled &= ~pl.col("is_beyond_a_stall").fill_null(False)
    # A day that beats its expected energy can carry a plain stall on, but never starts one.
    is_plain_loss = looks_stalled & (STALL_SCORE > CLEAR_SCORE) & _ENERGY_SHARE.lt(SNOW_SHARE)
    has_lost = _ENERGY_SHARE.lt(1).fill_null(True) | _lately(is_plain_loss, CARRIED_DAYS)
    is_failed = (looks_stalled & has_lost) | _IS_SEEN_BY_PEERS
    is_working = (
        by_shape & (verdict == State.WORKING) & (~IS_STEP | is_clear) & ~_IS_DOUBTED_BY_PEERS
    )
    # Some rows stuck level pass for soiling, but for a small edge in the fit.
    is_suspect = _ENERGY_SHARE.lt(SUSPECT_SHARE) & (
        SUSPECT_EDGE * _STALL_ERROR < pl.col("tracking_error")
    )
    is_working &= ~(is_suspect & ~is_clear & ~IS_STEP & model.is_calibrated).fill_null(False)
    is_blind = obstacle.is_in(
        [Cause.OVERCAST, Cause.LOW_SUN, Cause.NO_DATA, Cause.IRRADIANCE_SENSOR]
    )
    is_shown_otherwise = (
        is_following.is_not_null() | _IS_SEEN_BY_PEERS | pl.col("is_beyond_a_stall")
    )
    # One sensor speaks for one head, and a sheared drive still turns its encoder.
    has_heads = model.spec.has_several_heads
    is_plainly_stalled = (
        is_failed & (TRACKING_SCORE.lt(1 / CLEAR_SCORE) | has_heads | _IS_SEEN_BY_PEERS)
    ).fill_null(False)
    is_plainly_tracking = is_working & (is_clear | ~_IS_SHORT) & (not has_heads)
    is_plain_stall = is_failed & pl.col("is_all_day") & (_STALL_ERROR < MAX_FROSTY_STALL_ERROR)
    may_be_snow = (
        pl.col("is_frosty")
        & ~is_plain_stall.fill_null(False)
        & ~_IS_SEEN_BY_PEERS
        & is_following.fill_null(True)
    )
    is_covered = (obstacle.is_null() & (_ENERGY_SHARE.lt(SNOW_SHARE) | is_failed)) | (
        (obstacle == Cause.INVERTER_OUTAGE) & (pl.col("energy_kwh") > 0)
    )
    has_tracked = pl.lit(model.is_calibrated) | _lately(is_working)
    is_fixed_array = (
        looks_stalled
        & ~has_tracked
        & (FIXED_ARRAY_ADVANTAGE * pl.col("fixed_array_error") < _STALL_ERROR)
    )
    is_fixed = pl.lit(model.spec.mount == "fixed")
    return [
        _Rule(may_be_snow & is_covered, State.UNDEFINED, Cause.SNOW),
        _Rule(
            is_fixed & (obstacle.is_null() | (obstacle == Cause.OVERCAST)),
            State.WORKING,
            _other_trouble(model),
        ),
        *(
            _Rule(
                (obstacle == cause) & ~(is_blind & is_shown_otherwise).fill_null(False),
                state,
                cause,
            )
            for cause, state in STATE_WHEN_OBSTRUCTED.items()
        ),
        _Rule(is_failed & pl.col("could_be_stow") & ~_IS_SEEN_BY_PEERS, State.STOW, Cause.WIND),
        _Rule(~is_following & is_plainly_tracking, State.WORKING, Cause.ANGLE_SENSOR),
        _Rule(~is_following, State.FAILED, Cause.STALL, source="angle"),
        _Rule(is_following & ~is_plainly_stalled, State.WORKING, _other_trouble(model), "angle"),
        _Rule(is_fixed_array, State.UNDEFINED, Cause.FIXED_ARRAY),
        _Rule(is_failed, State.FAILED, Cause.STALL),
        _Rule(is_working | pl.col("is_beyond_a_stall"), State.WORKING, _other_trouble(model)),
        _Rule(verdict.is_null(), State.UNDEFINED, Cause.NO_MODEL),
        _Rule(IS_SHIFTED, State.UNDEFINED, Cause.CLOCK_SHIFT),
        _Rule(IS_UNEXPLAINED, State.UNDEFINED, Cause.UNEXPLAINED),
        _Rule(IS_STEP & _IS_SHORT, State.UNDEFINED, Cause.CAPACITY_LOSS),
        _Rule(pl.lit(True), State.UNDEFINED, Cause.AMBIGUOUS),
    ]


def with_losses(days: pl.DataFrame) -> pl.DataFrame:
    """Add the losses, and keep a stall's description only on failed days."""
    is_failed = pl.col("state") == State.FAILED
    shortfall_kwh = (pl.col("expected_energy_kwh") - pl.col("energy_kwh")).clip(0)
    return days.with_columns(
        *(pl.when(is_failed).then(pl.col(column.name)) for column in STALL_COLUMNS),
        lost_energy_kwh=pl.when(is_failed & (shortfall_kwh == 0))
        .then(0.0)
        .when(is_failed)
        .then(pl.col("loss_if_stalled_kwh").clip(0))
        .when(pl.col("state") == State.WORKING)
        .then(0.0),
        other_loss_kwh=pl.when(pl.col("cause").is_in(_PRICED_CAUSES)).then(shortfall_kwh),
    )


def _other_trouble(model: "PowerModel") -> pl.Expr:
    """Name what is wrong on a day when the tracker works; null if nothing is."""
    # Against a clear sky, haze looks like dirt.
    is_light_known = pl.col("light").ne_missing("clear_sky")
    gain = pl.col("gain")
    if model.spec.mount == "fixed" and model.is_calibrated:
        gain = pl.when(pl.col("obstacle").is_null()).then(_ENERGY_SHARE)
    efficiency = gain * pl.col("capacity").fill_null(1) * model.pv_efficiency
    is_low = (gain < CAPACITY_LOSS_GAIN) | (efficiency < LOWEST_WHOLE_EFFICIENCY)
    troubles = {
        Cause.CLOCK_SHIFT: IS_SHIFTED,
        Cause.INVERTER_OUTAGE: pl.col("outage_share") > NOTABLE_OUTAGE_SHARE,
        Cause.CAPACITY_LOSS: is_low | (IS_STEP & _IS_SHORT),
        Cause.CLIPPING: pl.col("clip_kw").is_not_null(),
        Cause.SOILING: (gain < SOILING_GAIN) & _IS_SHORT & is_light_known,
    }
    return pl.coalesce(pl.when(applies).then(_text(cause)) for cause, applies in troubles.items())


def _text(value: str | pl.Expr) -> pl.Expr:
    return value if isinstance(value, pl.Expr) else pl.lit(str(value))
