"""Brings what the rest of the farm knows into a turbine's rows, before they are labelled."""

import numpy as np
import polars as pl

from shared.arrays import floats
from shared.quality.flags import flag_column
from shared.quality.runs import DAY_S, count_in_run, follows_previous, start_s
from wind_assets.labels.settings import RuleSettings
from wind_assets.neighbours.wind import DRIFTING
from wind_assets.turbine import TurbineSpec

# The neighbours' wind is rough, so a stop must see this much more than cut-in, in so many rows.
SURE_MARGIN_MS, MIN_SURE_ROWS = 2.0, 3


def with_better_wind(rows: pl.DataFrame, spec: TurbineSpec, settings: RuleSettings) -> pl.DataFrame:
    """Put ``neighbours_wind_ms`` in place of the wind, in the rows that it is good enough to judge.

    That is a standstill in plain wind, and any row of a drifting anemometer. For other rows it
    scatters too much to show a deficit.
    """
    wind_ms = floats(rows, "neighbours_wind_ms")
    if np.isnan(wind_ms).all():
        return rows
    is_still = floats(rows, "power_kw") <= settings.stopped_share * spec.rated_power_kw
    day = start_s(rows) // DAY_S
    goes_on = is_still & np.roll(is_still, 1) & follows_previous(rows) & (day == np.roll(day, 1))
    n_sure = count_in_run(is_still & (wind_ms >= spec.cut_in_ms + SURE_MARGIN_MS), goes_on)
    is_replaced = (
        (pl.lit(is_still & (n_sure >= MIN_SURE_ROWS)) | pl.col("wind_fault").eq_missing(DRIFTING))
        & pl.col("neighbours_wind_ms").is_not_null()
        & pl.col("power_kw").is_not_null()
    )
    return rows.with_columns(
        pl.when(~is_replaced).then(pl.col(f"^{flag_column('wind_speed_ms')}$")),
        wind_speed_ms=pl.when(is_replaced).then("neighbours_wind_ms").otherwise("wind_speed_ms"),
        is_valid=pl.col("is_valid") | is_replaced,
    )
