"""A turbine's mean times between stops and to restart, by the same fits as for trackers."""

from typing import Any

import numpy as np
import polars as pl

from shared.reliability.durations import Durations, Spells
from shared.reliability.renewal import estimate_renewal
from wind_assets.stops.spells import count_stops

MIN_ENDED_SPELLS = 10


def stop_indices(spells: pl.DataFrame) -> dict[str, Any]:
    """Sum up the result of `find_spells` as a row of ``wind.stop_reliability``.

    MTBF is the mean of the up spells: time between stops, not counting the stops themselves.

    Parameters
    ----------
    spells : polars.DataFrame
        One turbine's up and down spells, with their ``hours``.

    References
    ----------
    .. [1] The DKASC tracker study, reliability indices, applied here to turbines' stops.
    """
    is_up, hours = spells["is_up"].to_numpy(), spells["hours"].to_numpy()
    row: dict[str, Any] = {
        "n_stops": count_stops(spells),
        "up_hours": float(hours[is_up].sum()),
        "down_hours": float(hours[~is_up].sum()),
    }
    durations = Durations.exact(
        hours, ~spells["is_end_seen"].to_numpy(), ~spells["is_start_seen"].to_numpy()
    )
    renewal = estimate_renewal(
        Spells(durations, is_up, unit=np.zeros(hours.size, int)), min_ended=MIN_ENDED_SPELLS
    )
    for name, estimate, fits in (
        ("mtbf", renewal.mttf, renewal.up),
        ("mttr", renewal.mttr, renewal.down),
    ):
        if estimate is None:
            row["reason"] = (
                f"Too few stops to fit: {row['n_stops']} in {hours.sum():,.0f} hours, where "
                f"{MIN_ENDED_SPELLS} must be seen to start and {MIN_ENDED_SPELLS} to end."
            )
            continue
        row |= {
            f"{name}_hours": estimate.value,
            f"{name}_low_hours": estimate.low,
            f"{name}_high_hours": estimate.high,
            f"{name}_distribution": fits[0].distribution.name,
        }
    return row
