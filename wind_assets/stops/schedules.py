"""Recognises curtailment that recurs by the hour or by the wind's sector: noise, bats, shadow."""

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats
from shared.quality.runs import DAY_S
from wind_assets import states

MIN_DAYS = 5
MIN_SHARE = 0.75
# Of all the windows tried, chance should fill one so well about once in a hundred months.
MAX_CHANCE = 3e-5
CAP_WIDTHS_H, STOP_WIDTHS_H = np.arange(2, 15), np.arange(1, 4)
# Technicians keep hours too. Only in light wind, as for bats, is a long recurring stop a schedule.
LIGHT_WIND_LOAD = 0.2
SECTOR_WIDTHS_DEG = (30, 60, 90)
MIN_SECTOR_CONTRAST = 8


def with_schedules(
    episodes: pl.DataFrame, runs: pl.DataFrame, rated_power_kw: float
) -> pl.DataFrame:
    """Add ``schedule`` to the caps and stops that keep to one, such as ``22:00–06:00 UTC``.

    Each month is judged by its own episodes and, if those show nothing, with the month before.

    Parameters
    ----------
    episodes, runs : polars.DataFrame
        One turbine's `state_episodes`, and the `daily_runs` that they came from.
    rated_power_kw : float
        Its rating. [kW]

    References
    ----------
    .. [1] Sunvane's own method. See "Schedules" in docs/methods/losses.md.
    """
    number = pl.col("start_ts").dt.year() * 12 + pl.col("start_ts").dt.month()
    rows = episodes.with_row_index().with_columns(
        month=number, is_cap=pl.col("cause") == states.CURTAILED
    )
    is_unexplained = pl.col("category").ne(states.REQUESTED).fill_null(False).not_() | (
        pl.col("source") != states.FROM_LOG
    )
    rows = rows.filter(
        pl.col("cause").is_in([states.CURTAILED, states.STOPPED, states.GRID]),
        is_unexplained | pl.col("is_cap"),
    )
    free = runs.filter(reason="on_curve").with_columns(month=number)
    schedules = np.full(episodes.height, None, object)
    for (is_cap,), alike in rows.group_by("is_cap"):
        for month in alike["month"].unique():
            for first in (month, month - 1):
                is_near = pl.col("month").is_between(first, month)
                near = alike.filter(is_near)
                if near["start_ts"].dt.date().n_unique() < MIN_DAYS:
                    continue
                if found := _by_hour(near, is_cap, rated_power_kw) or _by_sector(
                    near, free.filter(is_near)
                ):
                    name, is_inside = found
                    schedules[
                        near["index"].filter(is_inside & (near["month"] == month).to_numpy())
                    ] = name
                    break
    return episodes.with_columns(schedule=pl.Series(schedules.tolist(), dtype=pl.String))


def _by_hour(
    episodes: pl.DataFrame, is_cap: bool, rated_power_kw: float
) -> tuple[str, Mask] | None:
    start_s, end_s = (episodes[name].dt.epoch("s").to_numpy() for name in ("start_ts", "end_ts"))
    lost_kw = floats(episodes, "lost_energy_kwh") / floats(episodes, "duration_h")
    is_light = np.mean(lost_kw < LIGHT_WIND_LOAD * rated_power_kw) >= 0.9
    since_s = start_s - 3600 * np.arange(24)[:, None]
    reach_h = (since_s % DAY_S + end_s - start_s) / 3600
    best: tuple[int, str, Mask] | None = None
    for width_h in CAP_WIDTHS_H if is_cap or is_light else STOP_WIDTHS_H:
        # The interval in which it ends may lie past the hour.
        is_inside = reach_h <= width_h + 0.2
        hour = int(is_inside.sum(axis=1).argmax())
        inside, days = is_inside[hour], since_s[hour] // DAY_S
        n_days, n_others = np.unique(days[inside]).size, np.unique(days[~inside]).size
        chance = _binomial_tail(n_days, n_days + n_others, width_h / 24)
        is_sure = n_days >= MIN_DAYS and inside.mean() >= MIN_SHARE and chance < MAX_CHANCE
        if is_sure and (best is None or inside.sum() > 1.02 * best[0]):
            best = int(inside.sum()), f"{hour:02}:00–{(hour + width_h) % 24:02}:00 UTC", inside
    return best and best[1:]


def _by_sector(episodes: pl.DataFrame, free: pl.DataFrame) -> tuple[str, Mask] | None:
    """The prevailing wind holds most of everything, so the sector must differ from the others."""
    hours, made_kwh = floats(episodes, "duration_h"), np.nan_to_num(floats(free, "energy_kwh"))
    edges_deg = np.arange(0, 360, 10)[:, None]
    for width_deg in SECTOR_WIDTHS_DEG:
        held, ran = (
            (floats(own, "wind_direction_deg") - edges_deg) % 360 < width_deg
            for own in (episodes, free)
        )
        edge = int((held @ hours).argmax())
        inside = held[edge]
        held_share, free_share = _share(inside, hours), _share(ran[edge], made_kwh)
        is_distinct = held_share * (1 - free_share) > MIN_SECTOR_CONTRAST * free_share * (
            1 - held_share
        )
        n_days = episodes["start_ts"].filter(inside).dt.date().n_unique()
        # One spell of weather is no pattern.
        n_spells = (episodes["start_ts"].filter(inside).diff().dt.total_days() >= 1).sum() + 1
        if (
            held_share >= 0.9
            and free_share < 0.4
            and is_distinct
            and n_days >= MIN_DAYS
            and n_spells >= 4
        ):
            return f"wind from about {_middle_deg(episodes.filter(inside), 10 * edge)}°", inside
    return None


def _middle_deg(episodes: pl.DataFrame, edge_deg: int) -> int:
    past_edge_deg = (floats(episodes, "wind_direction_deg") - edge_deg) % 360
    return int(
        round(edge_deg + np.average(past_edge_deg, weights=episodes["duration_h"]), -1) % 360
    )


def _share(is_inside: Mask, amounts: Floats) -> float:
    return float(amounts @ is_inside / amounts.sum()) if amounts.sum() > 0 else 1.0


def _binomial_tail(at_least: int, trials: int, chance: float) -> float:
    # Imported here: most commands do not need SciPy.
    from scipy.special import bdtrc

    return float(bdtrc(at_least - 1, trials, chance))
