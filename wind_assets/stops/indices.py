"""A turbine's mean times between stops and to restart, by the same fits as for trackers."""

from typing import Any

import numpy as np
import polars as pl

from shared.reliability.constant_rate import mean_time
from shared.reliability.durations import Durations, Spells
from shared.reliability.renewal import estimate_renewal
from wind_assets.stops.spells import count_stops

MIN_ENDED_SPELLS = 10


def stop_indices(spells: pl.DataFrame, forced: pl.DataFrame | None = None) -> dict[str, Any]:
    """Sum up the result of `find_spells` as a row of ``wind.stop_reliability``.

    MTBF is the mean of the up spells: time between stops, not counting the stops themselves.

    Parameters
    ----------
    spells : polars.DataFrame
        One turbine's up and down spells, with their ``hours``.
    forced : polars.DataFrame, optional
        The same with only its own failures as down, which the means are then fitted to.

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
    spells = spells if forced is None else forced
    is_up, hours = spells["is_up"].to_numpy(), spells["hours"].to_numpy()
    row["n_forced_stops"] = count_stops(spells)
    up_h, down_h = float(hours[is_up].sum()), float(hours[~is_up].sum())
    durations = Durations.exact(
        hours, ~spells["is_end_seen"].to_numpy(), ~spells["is_start_seen"].to_numpy()
    )
    renewal = estimate_renewal(
        Spells(durations, is_up, unit=np.zeros(hours.size, int)), min_ended=MIN_ENDED_SPELLS
    )
    n_restarts = int((~is_up[:-1] & is_up[1:]).sum())
    n_onsets = int((is_up[:-1] & ~is_up[1:]).sum())
    for name, fitted, fits, exposure_h, n_ends in (
        ("mtbf", renewal.mttf, renewal.up, up_h, n_onsets),
        ("mttr", renewal.mttr, renewal.down, down_h, n_restarts),
    ):
        estimate = fitted or mean_time(exposure_h, n_ends)
        if fitted or n_ends:
            row |= {
                f"{name}_hours": estimate.value,
                f"{name}_high_hours": estimate.high,
                f"{name}_distribution": fits[0].distribution.name if fitted else "exponential",
            }
        row[f"{name}_low_hours"] = estimate.low or None
    if not (renewal.mttf and renewal.mttr):
        row["reason"] = (
            f"A constant rate is assumed: other distributions need {MIN_ENDED_SPELLS} stops."
            if n_onsets
            else f"No stop began in {up_h:,.0f} hours, so MTBF has only a lower bound."
        )
    return row
