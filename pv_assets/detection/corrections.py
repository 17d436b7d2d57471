"""An operator's labels: from the periods in ``corrections/`` to days, and onto decided days."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from pv_assets.detection.decision import SURE_EVIDENCE
from pv_assets.states import Cause, State
from pv_assets.tracker import Location

# A period that only grazes midnight, as summer time makes whole dates do, leaves that day alone.
WAKING_HOURS = (3, 21)


def labelled_days(
    corrections: pl.DataFrame, days: Sequence[date], location: Location
) -> pl.DataFrame:
    """Give ``day`` and ``state`` for the days that corrections touch; the last one wins."""
    midnight = pl.col("day").cast(pl.Datetime("us", "UTC")) - pl.duration(
        seconds=location.day_offset_s
    )
    dawn, dusk = (midnight + pl.duration(hours=hour) for hour in WAKING_HOURS)
    touching = (
        pl.DataFrame({"day": days}, {"day": pl.Date})
        .join(corrections.with_row_index("order"), how="cross")
        .filter(pl.col("start_ts") < dusk, pl.col("end_ts") > dawn)
    )
    return touching.group_by("day").agg(pl.col("state").sort_by("order").last()).sort("day")


def with_corrections(days: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    """Let the operator's word stand over the detector's."""
    label = pl.col("label")
    is_changed = label != pl.col("state")
    cause = label.replace_strict({State.FAILED: Cause.STALL, State.STOW: Cause.WIND}, default=None)
    sure = label.replace_strict(
        {State.FAILED: SURE_EVIDENCE, State.WORKING: -SURE_EVIDENCE}, default=None
    )
    return (
        days.join(labels.select("day", label="state"), on="day", how="left")
        .with_columns(
            state=pl.coalesce(label, "state"),
            cause=pl.when(is_changed).then(cause).otherwise("cause"),
            source=pl.when(label.is_null()).then("source").otherwise(pl.lit("correction")),
            stall_evidence=pl.when(label.is_null()).then("stall_evidence").otherwise(sure),
        )
        .drop("label")
    )
