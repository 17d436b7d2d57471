"""Lets the rows behind a meter speak for it: it has failed while any of them has."""

import polars as pl

from pv_assets.detection.tables import STALL_COLUMNS
from pv_assets.states import Cause, State

# Where the power could not tell, the angles do.
_UNTOLD = [Cause.NO_DATA, Cause.OVERCAST, Cause.LOW_SUN, Cause.AMBIGUOUS, Cause.UNEXPLAINED]


def with_rows(days: pl.DataFrame, row_days: pl.DataFrame) -> pl.DataFrame:
    """Lay the states of ``pv.row_days`` over a meter's decided days."""
    is_failed = pl.col("state") == State.FAILED
    of_rows = (
        row_days.filter(pl.col("state").is_in([State.WORKING, State.FAILED]))
        .group_by("day")
        .agg(
            failed_share=is_failed.mean(),
            row_evidence=pl.max("stall_evidence"),
            row_loss_kwh=pl.when(pl.col("lost_energy_kwh").filter(is_failed).count() > 0).then(
                pl.sum("lost_energy_kwh")
            ),
            reading_deg=pl.median("stall_angle_deg"),
        )
    )
    has_stall = pl.col("failed_share") > 0
    is_working = (pl.col("failed_share") == 0) & pl.col("cause").is_in(_UNTOLD)
    stalled = dict.fromkeys((column.name for column in STALL_COLUMNS), pl.lit(None)) | {
        "state": pl.lit(State.FAILED.value),
        "cause": pl.lit(Cause.STALL.value),
        "stalled_share": pl.col("failed_share"),
        "stall_angle_deg": pl.col("reading_deg"),
        "measured_stall_angle_deg": pl.col("reading_deg"),
        "loss_if_stalled_kwh": pl.col("row_loss_kwh"),
    }
    working = {"state": pl.lit(State.WORKING.value), "cause": pl.lit(None)}
    either = {"source": pl.lit("angle"), "stall_evidence": pl.col("row_evidence")}
    joined = days.join(of_rows, "day", "left", maintain_order="left")
    return joined.with_columns(
        pl.when(has_stall)
        .then(value)
        .when(is_working)
        .then((working | either).get(name, name))
        .otherwise(name)
        .alias(name)
        for name, value in (stalled | either).items()
    ).select(days.columns)
