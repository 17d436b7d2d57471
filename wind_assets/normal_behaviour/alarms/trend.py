"""The default rule: residuals averaged over days, against the turbine's own recent past.

Every value for an hour depends only on that hour and earlier ones. Days are counted only if they
have residuals, so an outage does not use up a baseline.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from shared.statistics import MAD_TO_SIGMA
from wind_assets.normal_behaviour.inputs import HOUR, SETS_WITHOUT_AIR
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

BASELINE_DAYS = 90
# A fault younger than this has no part in the baseline that it is measured against.
LAG_DAYS = 30
SCATTER_DAYS = 365
SETTLING_DAYS = 7
MAX_FOLLOWED_K = 1.5
REFERENCE_DAYS = 30
# One hour pinned at 200 °C must not hold a 10-day mean up.
MAX_RESIDUAL_K = 40
# With no air temperature to go by, a model takes the seasons themselves for a rise.
WIDENING_WITHOUT_AIR = 4


@dataclass(frozen=True)
class Window:
    """A running mean, and its limit.

    The limit is ``sigmas`` times the mean's usual scatter, held between ``floor`` and
    ``ceiling`` times ``min_rise_k``.
    """

    hours: int
    min_hours: int
    sigmas: float
    floor: float
    ceiling: float

    @property
    def level(self) -> str:
        """Name the column of this mean."""
        return f"level_{self.hours}h_k"


SURGE = Window(hours=3, min_hours=3, sigmas=10, floor=5, ceiling=9)
DAY = Window(hours=24, min_hours=8, sigmas=8, floor=2.5, ceiling=6)
FOUR_DAYS = Window(hours=96, min_hours=20, sigmas=7, floor=1.5, ceiling=4)
# Long enough to average out the swings of generator bearings, so its ceiling can be low.
TEN_DAYS = Window(hours=240, min_hours=50, sigmas=5, floor=1, ceiling=1.625)
WINDOWS = (SURGE, DAY, FOUR_DAYS, TEN_DAYS)
LEVELS = [window.level for window in WINDOWS]
WARM_UP = TEN_DAYS.hours * HOUR


def track(
    residuals: pl.DataFrame,
    repairs: Sequence[datetime],
    settings: NormalBehaviourSettings,
    with_earlier_days: Callable[[pl.DataFrame], pl.DataFrame],
) -> pl.DataFrame:
    """Compare running means of one series of residuals with its baseline and its frozen reference.

    Parameters
    ----------
    residuals
        ``ts``, ``residual_k`` and ``inputs`` of hours that have a residual, in order.
    repairs
        Each starts the means and both references afresh, with no verdict for the first days.
    with_earlier_days
        Puts the stored `DailyLevels` before the series' own days. Where ``residuals`` start in the
        middle of a history, the results of their first `WARM_UP` are not to be used.

    Returns
    -------
    polars.DataFrame
        For each hour, ``ts`` and:

        - ``baseline_k``: the usual residual of late, which follows the seasons;
        - ``drift_k``: the 10-day mean over the frozen reference, which is the model itself or
          the first weeks after the last repair;
        - ``rise_ratio``, ``fall_ratio``: the largest rise and fall, each over its limit;
        - ``normal_k``: whichever of the two references the hour is further above;
        - ``excess_k``: the 1-day mean, or in a surge the 3-hour mean, over ``normal_k``.

    References
    ----------
    .. [1] Sunvane's own method. See "Alarms" in docs/methods/normal-behaviour.md.
    """
    hours = _levels(residuals, repairs)
    days = hours.group_by("spell", "day", maintain_order=True).agg(
        pl.col("residual_k").mean(), pl.col(LEVELS).last()
    )
    references = _references(with_earlier_days(days))
    hours = hours.join(references, on=["spell", "day"], how="left", maintain_order="left")

    def departure(window: Window) -> pl.Expr:
        floor_k, ceiling_k = (settings.min_rise_k * n for n in (window.floor, window.ceiling))
        scatter_k = pl.col(f"scatter_{window.level}")
        limit_k = (window.sigmas * scatter_k).fill_null(2 * floor_k).clip(floor_k, ceiling_k)
        return (pl.col(window.level) - pl.col("baseline_k")) / limit_k / widening(window)

    def widening(window: Window) -> pl.Expr:
        return 1 + (WIDENING_WITHOUT_AIR - 1) * pl.col(f"without_air_{window.hours}h")

    drift_k = pl.col(TEN_DAYS.level) - pl.col("reference_k")
    hours = hours.with_columns(
        drift_k=drift_k,
        drift=drift_k / settings.drift_limit_k / widening(TEN_DAYS),
        rise=pl.max_horizontal(map(departure, WINDOWS)),
        fall_ratio=-pl.min_horizontal(departure(DAY), departure(FOUR_DAYS)),
    )
    is_slow = pl.col("drift") > pl.col("rise")
    normal_k = pl.when(is_slow).then("reference_k").otherwise("baseline_k")
    has_days = pl.coalesce(FOUR_DAYS.level, TEN_DAYS.level).is_not_null()
    slow_level_k = pl.coalesce(DAY.level, FOUR_DAYS.level, TEN_DAYS.level, SURGE.level)
    return hours.select(
        "ts",
        "baseline_k",
        "drift_k",
        "fall_ratio",
        # Three quiet hours after a stop say nothing about a slow rise.
        rise_ratio=pl.when(has_days | (pl.col("rise") > 1)).then(
            pl.max_horizontal("rise", "drift")
        ),
        normal_k=normal_k,
        excess_k=pl.when(departure(SURGE) > 1).then(SURGE.level).otherwise(slow_level_k) - normal_k,
    )


def _levels(residuals: pl.DataFrame, repairs: Sequence[datetime]) -> pl.DataFrame:
    """Add the running means, within each spell between repairs."""
    ends = residuals["ts"] + HOUR
    n_repairs = pl.Series(repairs, dtype=ends.dtype).search_sorted(ends, side="left")
    hours = residuals.select(
        "ts",
        pl.col("residual_k").clip(-MAX_RESIDUAL_K, MAX_RESIDUAL_K),
        without_air=pl.col("inputs").is_in(SETS_WITHOUT_AIR).cast(pl.Float64),
        spell=n_repairs,
        day=pl.col("ts").dt.date(),
    )

    def mean(name: str, window: Window) -> pl.Expr:
        running = pl.col(name).rolling_mean_by(
            "ts", f"{window.hours}h", min_samples=window.min_hours
        )
        return running.over("spell")

    return hours.with_columns(
        *(mean("residual_k", window).alias(window.level) for window in WINDOWS),
        *(mean("without_air", w).alias(f"without_air_{w.hours}h") for w in WINDOWS),
    )


def _references(days: pl.DataFrame) -> pl.DataFrame:
    """Give each day its baseline, frozen reference and usual scatter, from earlier days only."""

    def at_first(n_days: int) -> pl.Expr:
        so_far = pl.col("residual_k").rolling_median(n_days, min_samples=SETTLING_DAYS).shift()
        settled = pl.when(pl.int_range(pl.len()) <= n_days).then(so_far).forward_fill()
        is_first_spell = pl.col("spell") == pl.col("spell").min()
        return pl.when(is_first_spell).then(0.0).otherwise(settled.over("spell"))

    level_k = pl.col(FOUR_DAYS.level)
    usual_k = level_k.rolling_median(SCATTER_DAYS, min_samples=10).shift(LAG_DAYS)
    # Days that are warm for the year count only so far, or a fault would lift its own baseline.
    # A part that runs cooler than its model, as after a repair, is followed up to the model.
    followed_k = pl.min_horizontal(level_k, usual_k.clip(0) + MAX_FOLLOWED_K)
    followed_k = pl.when(level_k.is_not_null()).then(followed_k)
    trailing = followed_k.rolling_median(BASELINE_DAYS, min_samples=10).shift(LAG_DAYS)
    days = days.with_columns(
        # A part that ran cool after its repair has not drifted until it passes the model.
        reference_k=at_first(REFERENCE_DAYS).clip(0),
        baseline_k=pl.coalesce(trailing.over("spell"), at_first(SETTLING_DAYS)),
    )
    # A young record has no days that old, and would have its widest limits for seven weeks.
    scatter_k = [
        pl.coalesce(
            own.rolling_median(SCATTER_DAYS, min_samples=20).shift(LAG_DAYS),
            own.rolling_median(SCATTER_DAYS, min_samples=14).shift(),
        )
        for own in ((pl.col(level) - pl.col("baseline_k")).abs() for level in LEVELS)
    ]
    return days.select(
        "spell",
        "day",
        "reference_k",
        "baseline_k",
        *((own * MAD_TO_SIGMA).name.prefix("scatter_") for own in scatter_k),
    )


class DailyLevels:
    """The daily means of one turbine's residuals, from which a trend resumes without old hours.

    Parameters
    ----------
    stored
        What `rows` gave on an earlier occasion.
    since
        The first day to be judged. Earlier ones are taken from ``stored``.
    """

    def __init__(self, stored: pl.DataFrame | None = None, since: date = date.min) -> None:
        self.since = since
        self._earlier: dict[tuple[object, ...], pl.DataFrame] = {}
        if stored is not None:
            earlier = stored.filter(pl.col("day") < since).sort("day", "spell")
            self._earlier = earlier.partition_by("signal", "series", as_dict=True)
        self._fresh: dict[tuple[str, str], pl.DataFrame] = {}

    def knows(self, signal: str) -> bool:
        """Say whether a signal had any residual before ``since``."""
        return any(own == signal for own, _ in self._earlier)

    def extend(self, signal: str, series: str, days: pl.DataFrame) -> pl.DataFrame:
        """Replace a series' stored days from ``since`` on, and return the whole series."""
        fresh = self._fresh[signal, series] = days.filter(pl.col("day") >= self.since)
        earlier = self._earlier.get((signal, series), fresh.clear())
        return pl.concat([earlier.select(fresh.columns).cast(fresh.schema), fresh])

    def rows(self) -> list[pl.DataFrame]:
        """Give the days from ``since`` on, for storing."""
        return [
            days.with_columns(signal=pl.lit(signal), series=pl.lit(series))
            for (signal, series), days in self._fresh.items()
        ]
