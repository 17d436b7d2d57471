"""What a turbine's neighbours say about its apparent loss, hour by hour.

Weather moves every turbine's power curve alike. An anemometer that reads high moves
only one, but it also departs from the neighbours' wind, which a real loss does not.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from shared.quality.runs import start_s
from shared.statistics import weighted_mean
from wind_assets.neighbours.farm import Likeness, most_alike

MAX_NEIGHBOURS = 5
_LEAST_SHARED_HOURS = 100
_SECTOR_DEG = 15
_SPEED_CLASS_MS = 2
# What a sector or speed class shows counts for half when it rests on this many hours.
_PRIOR_HOURS = 5
_LARGEST_LOG_RATIO = 0.2
_LEAST_VARIANCE = 1e-6

_WIND = pl.col("wind_speed_ms")


class SiteHours:
    """The result of `summarise_hours` for a site's turbines, by name, to pick neighbours from."""

    def __init__(self, by_turbine: Mapping[str, pl.DataFrame]) -> None:
        self.hours, turbines = by_turbine, by_turbine.values()
        starts_s = [start_s(hours) for hours in turbines]
        self._starts_s = np.unique(np.concatenate([np.zeros(0, np.int64), *starts_s]))
        wind_ms = np.full((len(turbines), len(self._starts_s)), np.nan)
        for row, (hours, own_s) in enumerate(zip(turbines, starts_s, strict=True)):
            wind_ms[row, self._starts_s.searchsorted(own_s)] = hours["wind_speed_ms"].to_numpy()
        self._likeness = Likeness(list(by_turbine), wind_ms)

    def neighbours(self, turbine: str, hours: pl.DataFrame) -> list[str]:
        """Name up to five others whose wind follows the turbine's in ``hours`` well, best first."""
        among = np.isin(self._starts_s, start_s(hours))
        correlations = self._likeness.correlations(turbine, _LEAST_SHARED_HOURS, among)
        return most_alike(correlations, MAX_NEIGHBOURS)


def compare_with_neighbours(
    hours: pl.DataFrame, neighbours: Sequence[pl.DataFrame], is_training: pl.Expr
) -> pl.DataFrame:
    """Add the neighbours' evidence to one turbine's `summarise_hours`.

    Parameters
    ----------
    hours, neighbours : polars.DataFrame
        `summarise_hours` of the turbine, and of each of its neighbours.
    is_training : polars.Expr
        Selects the hours in which the usual ratio of their winds is learnt.

    Returns
    -------
    polars.DataFrame
        With `neighbours_shortfall`, their median, and `wind_excess`: the shortfall that
        would show just from this anemometer reading above what their wind implies.
        Both are null in an hour when no neighbour ran.

    References
    ----------
    .. [1] Sunvane's own method. See "How an alarm is raised" in docs/methods/novelty.md.
    """
    if not neighbours:
        unknown = pl.lit(None, pl.Float64)
        return hours.with_columns(neighbours_shortfall=unknown, wind_excess=unknown)
    own = hours.select("ts", _WIND, "wind_direction_deg")
    pairs = (
        own.join(other.select("ts", neighbours_ms=_WIND, neighbours_shortfall="shortfall"), on="ts")
        for other in neighbours
    )
    consensus = (
        pl.concat(_with_wind_departure(pair, is_training) for pair in pairs)
        .group_by("ts")
        .agg(
            pl.col("neighbours_shortfall").median(),
            wind_excess=weighted_mean(pl.col("departure"), 1 / pl.col("variance")),
        )
    )
    return hours.join(consensus, on="ts", how="left", maintain_order="left").with_columns(
        pl.col("wind_excess") * _elasticity(hours, is_training)
    )


def _with_wind_departure(pair: pl.DataFrame, is_training: pl.Expr) -> pl.DataFrame:
    """Add how far the log ratio of the two winds is from usual, and how much that varies.

    Both depend on direction, through wakes and terrain.
    """
    departure = pl.col("departure")
    trained = departure.filter(is_training)
    trust = trained.len() / (trained.len() + _PRIOR_HOURS)
    pair = pair.with_columns(
        departure=(_WIND / pl.col("neighbours_ms")).log(),
        sector=pl.col("wind_direction_deg") // _SECTOR_DEG,
        speed_class=pl.mean_horizontal(_WIND, "neighbours_ms") // _SPEED_CLASS_MS,
    ).with_columns(departure - trained.median())
    for group in ("sector", "speed_class"):
        pair = pair.with_columns(departure - (trust * trained.median()).over(group).fill_null(0))
    overall = (trained**2).mean()
    variance = ((trained**2).sum().over("sector") + _PRIOR_HOURS * overall) / (
        trained.len().over("sector") + _PRIOR_HOURS
    )
    return pair.with_columns(
        departure.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO),
        variance=variance.clip(_LEAST_VARIANCE),
    )


def _elasticity(hours: pl.DataFrame, is_training: pl.Expr) -> pl.Series:
    """Give the percent of power that one percent of wind makes: near 3, and 0 at rated."""
    curve = (
        hours.filter(is_training)
        .group_by(speed_class=_WIND.round())
        .agg(_WIND.mean(), pl.col("healthy_power_kw").mean())
        .sort("speed_class")
        .select(
            speed_ms=_WIND.rolling_mean(2).fill_null(_WIND),
            slope=(pl.col("healthy_power_kw").log().diff() / _WIND.log().diff()).fill_null(3),
        )
    )
    return pl.Series(
        np.interp(hours["wind_speed_ms"].to_numpy(), curve["speed_ms"], curve["slope"])
    )
