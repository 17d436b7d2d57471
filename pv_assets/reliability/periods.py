"""Joins a tracker's daily states into up and down periods."""

import numpy as np
import polars as pl

from pv_assets.reliability.history import CHANGE_COST, with_hindsight
from pv_assets.states import State
from shared.reliability.durations import Durations, Spells

UP, DOWN = "up", "down"
IS_KNOWN = pl.col("state").is_in([State.WORKING, State.FAILED])
UNKNOWN_BEFORE = pl.col("day").diff().dt.total_days() - 1
STALL_SUMMARY = ("stall_angle_deg", "stall_tilt_deg", "stalled_share")


def find_periods(days: pl.DataFrame, max_gap_days: int = 7) -> pl.DataFrame:
    """Give one tracker's periods, from its ``day`` and ``state``. Absent days are unknown.

    A period runs from the first to the last day on which its state was seen, and bridges up to
    ``max_gap_days`` unknown ones. Unknown days between two states may belong to either, which
    sets ``max_days`` above ``min_days``. A longer gap censors the periods on both sides.

    Parameters
    ----------
    days : polars.DataFrame
        One tracker's ``day`` and ``state``, as `StallDetector.predict` gives them. With
        ``stall_evidence``, the days are first weighed together by `with_hindsight`.
    max_gap_days : int
        Longest run of unknown days that a period bridges. [days]

    Returns
    -------
    polars.DataFrame
        The columns of ``pv.periods``.

    References
    ----------
    .. [1] The DKASC tracker study, up and down periods; censoring is Sunvane's own. See "Periods
           and indices" in docs/methods/trackers.md.
    """
    is_up = pl.col("state") == State.WORKING
    weighed = with_hindsight(days) if "stall_evidence" in days else days
    known = weighed.filter(IS_KNOWN).sort("day")
    is_break = (is_up != is_up.shift()) | UNKNOWN_BEFORE.gt(max_gap_days)
    periods = _describe(
        known.with_columns(is_up=is_up, period=is_break.fill_null(True).cum_sum()), max_gap_days
    )
    return _with_all_losses(periods, days) if "loss_if_stalled_kwh" in days else periods


def _with_all_losses(periods: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Book to an outage its undecided days too, and nothing to a period that was up."""
    owned = days.sort("day").join_asof(
        periods.select("start_day", "end_day"), left_on="day", right_on="start_day"
    )
    lost = (
        owned.filter(pl.col("day") <= pl.col("end_day"))
        .group_by("start_day")
        .agg(
            lost_energy_kwh=pl.when(pl.col("loss_if_stalled_kwh").count() > 0).then(
                pl.sum("loss_if_stalled_kwh").clip(0)
            )
        )
    )
    return (
        periods.drop("lost_energy_kwh", strict=False)
        .join(lost, "start_day", "left", maintain_order="left")
        .with_columns(pl.when(pl.col("state") == DOWN).then("lost_energy_kwh").otherwise(0.0))
    )


def find_periods_as_published(days: pl.DataFrame) -> pl.DataFrame:
    """Give periods as the DKASC study does: every day that has not failed is up."""
    if days.is_empty():
        return find_periods(days)
    calendar = days.select(pl.date_range(pl.min("day"), pl.max("day")))
    every_day = calendar.join(days, on="day", how="left").sort("day")
    is_up = pl.col("state").ne_missing(State.FAILED)
    return _describe(every_day.with_columns(is_up=is_up, period=is_up.rle_id()), 0)


def bridged_gaps(days: pl.DataFrame, max_gap_days: int = 7) -> np.ndarray:
    """Give the length of every run of unknown days that periods bridge, for all ``tracker``s."""
    gaps = days.filter(IS_KNOWN).sort("day").select(UNKNOWN_BEFORE.over("tracker")).to_series()
    return gaps.filter(gaps.is_between(1, max_gap_days)).to_numpy()


def as_spells(periods: pl.DataFrame) -> Spells:
    """Prepare periods for fitting. They are in time order, by ``tracker`` if there is one."""
    unit = periods["tracker"].rle_id() if "tracker" in periods else np.zeros(periods.height)
    durations = Durations.whole_steps(
        periods["min_days"].to_numpy(),
        periods["max_days"].cast(pl.Float64).fill_null(np.inf).to_numpy(),
        is_residual=~periods["is_start_seen"].to_numpy(),
    )
    return Spells(durations, (periods["state"] == UP).to_numpy(), np.asarray(unit, int))


def _describe(days: pl.DataFrame, max_gap_days: int) -> pl.DataFrame:
    start, end, is_up = pl.col("start_day"), pl.col("end_day"), pl.col("is_up")
    # Many days of one outage fix its position better than any single one.
    evidence = [pl.median(name) for name in STALL_SUMMARY if name in days]
    evidence += [pl.sum("lost_energy_kwh")] if "lost_energy_kwh" in days else []
    if "stall_evidence" in days:
        # An alarm knows only the past: it waits until the days so far outweigh one change.
        is_convincing = pl.col("stall_evidence").fill_null(0).cum_sum() >= CHANGE_COST
        evidence += [pl.col("day").filter(is_convincing).first().alias("raised_day")]
    periods = days.group_by("period", maintain_order=True).agg(
        is_up.first(), *evidence, start_day=pl.min("day"), end_day=pl.max("day"), seen_days=pl.len()
    )
    gap = (start - end.shift()).dt.total_days() - 1
    gap_before = pl.when(gap <= max_gap_days).then(gap)
    gap_after = gap_before.shift(-1)
    min_days = (end - start).dt.total_days() + 1
    return periods.with_columns(
        state=pl.when(is_up).then(pl.lit(UP)).otherwise(pl.lit(DOWN)),
        min_days=min_days,
        max_days=min_days + gap_before.fill_null(0) + gap_after,
        is_start_seen=gap_before.is_not_null(),
        is_censored=gap_before.is_null() | gap_after.is_null(),
        # An outage that is still there after a long gap is not a new one.
        is_new_failure=~is_up & is_up.shift(fill_value=True),
    ).drop("period", "is_up")
