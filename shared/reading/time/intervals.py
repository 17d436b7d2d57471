"""Finding the interval of a series, and putting its rows on that grid."""

from collections.abc import Sequence

import polars as pl

from shared.reading.notes import Reading, counted, first_place, left_out
from shared.reading.units import INTERVAL

KEY = ["unit", "ts"]
IS_OFF_GRID = "is_off_grid"

_USUAL_S = (1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600)
_JITTER_SHARE = 0.2
_SHORTER_SHARE = 0.15
_FEWEST_STEPS = 3
_FEWEST_STEPS_IN_A_DAY = 12
_DAY = pl.col("ts").dt.date().alias("day")
_QUARTER_HOUR_S = 900
_US = 1_000_000


def in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Sort by unit and time, which most files of one unit need not be."""
    is_one_unit = rows["unit"].eq_missing(rows["unit"].first()).all()
    return rows if is_one_unit and rows["ts"].is_sorted() else rows.sort(KEY)


def _steps(rows: pl.DataFrame) -> pl.DataFrame:
    """Count the steps between stamps by unit, day and length, with the interval each is near."""
    step_s = pl.col("ts").diff().dt.total_milliseconds() / 1000
    is_same_unit = pl.col("unit").eq_missing(pl.col("unit").shift())
    steps = (
        in_order(rows.select(KEY))
        .select("unit", _DAY, step_s=pl.when(is_same_unit).then(step_s))
        .filter(pl.col("step_s") > 0)
        .group_by(pl.all())
        .len()
    )
    usual_s = pl.Series(_USUAL_S, dtype=pl.Int32)
    midpoints = (usual_s * usual_s.shift(-1)).sqrt().drop_nulls()
    nearest = pl.lit(usual_s.gather(midpoints.search_sorted(steps["step_s"])))
    is_near = (pl.col("step_s") / nearest - 1).abs() <= _JITTER_SHARE
    return steps.with_columns(pl.when(is_near).then(nearest).alias(INTERVAL))


def _commonest(
    steps: pl.DataFrame, by: Sequence[str], least_share: float, fewest_steps: int
) -> pl.DataFrame:
    """Give each group the interval that enough of its steps have, and few undercut."""
    count, interval = pl.col("len"), pl.col(INTERVAL)
    votes = steps.with_columns(votes=count.sum().over(*by, INTERVAL) * interval.is_not_null())
    winner = interval.filter(pl.col("votes") == pl.max("votes")).min()
    return (
        votes.group_by(by)
        .agg(
            winner,
            is_clear=(pl.max("votes") >= pl.max_horizontal(fewest_steps, least_share * count.sum()))
            & (count.filter(pl.col("step_s") < 0.6 * winner).sum() < _SHORTER_SHARE * count.sum()),
        )
        .filter("is_clear")
        .drop("is_clear")
    )


def shared_interval(rows: pl.DataFrame, least_share: float) -> int | None:
    """Return the interval in seconds that this share of all steps between stamps has."""
    found = _commonest(_steps(rows).with_columns(file=0), ["file"], least_share, _FEWEST_STEPS)
    return found[INTERVAL][0] if found.height else None


def with_intervals(rows: pl.DataFrame, declared_minutes: float | None) -> pl.DataFrame:
    """Add `INTERVAL`: the setting, unless the stamps lie closer together.

    A day that keeps a steady pace has its own interval, as loggers get reconfigured.
    Other days take their unit's, else the file's, else none.
    """
    steps = _steps(rows).with_columns(file=0)
    rows = rows.with_columns(_DAY, file=0)
    days = rows.select("file", "unit", "day").unique()
    for by, least_share, fewest_steps in (
        (["unit", "day"], 0.9, _FEWEST_STEPS_IN_A_DAY),
        (["unit"], 0.3, _FEWEST_STEPS),
        (["file"], 0.3, _FEWEST_STEPS),
    ):
        found = _commonest(steps, by, least_share, fewest_steps).rename({INTERVAL: f"of_{by[-1]}"})
        days = days.join(found, by, "left", nulls_equal=True)
    declared_s = max(1, round(declared_minutes * 60)) if declared_minutes else None
    interval = pl.min_horizontal(
        pl.coalesce("of_day", "of_unit", "of_file"), pl.lit(declared_s, pl.Int32)
    )
    days = days.select("unit", "day", interval.alias(INTERVAL))
    if days[INTERVAL].n_unique() == 1:
        rows = rows.with_columns(pl.lit(days[INTERVAL][0], pl.Int32).alias(INTERVAL))
    else:
        rows = rows.join(days, ["unit", "day"], "left", nulls_equal=True, maintain_order="left")
    return rows.drop("day", "file")


def snap(rows: pl.DataFrame, *, unknown_grid_s: int) -> Reading:
    """Move each ``ts`` to the nearest point of its interval's grid.

    Grids start at midnight UTC. Those of half-hours and hours may be shifted by
    quarters of an hour, as local time is in Darwin or Kathmandu.
    """
    grid = pl.col(INTERVAL).fill_null(unknown_grid_s).cast(pl.Int64) * _US
    stamp = pl.col("ts").dt.epoch("us")
    quarter = _QUARTER_HOUR_S * _US
    phase = pl.lit(0)
    if (rows[INTERVAL] > _QUARTER_HOUR_S).any():
        quarters = (stamp + quarter // 2) // quarter * quarter % grid
        phase = (
            pl.when(grid % quarter == 0)
            .then(quarters.mode().min().over("unit", INTERVAL))
            .otherwise(0)
        )
    rows = rows.with_columns(miss=(stamp - phase + grid // 2 - 1) % grid - grid // 2 + 1)
    rows = rows.with_columns(
        pl.col("ts") - pl.col("miss").cast(pl.Duration("us")),
        # Spreadsheets round their day fractions by up to a second.
        miss=pl.when(pl.col("miss").abs() > _US).then(pl.col("miss").abs()).otherwise(0),
    ).with_columns((pl.col("miss") > 0).alias(IS_OFF_GRID))
    if not rows[IS_OFF_GRID].any():
        return Reading(rows.drop("miss"))

    is_nearest = pl.col("miss") == pl.col("miss").min().over("unit", "ts")
    kept = rows.filter(is_nearest)
    warnings = left_out(
        rows.filter(~is_nearest), "off the grid, beside one that is nearer to it", "written"
    )
    if (moved := kept.filter(IS_OFF_GRID)).height:
        warnings.append(
            f"Moved {counted(moved.height, 'timestamp')} to the nearest start of an "
            f"interval ({first_place(moved, 'written')})."
        )
    return Reading(kept.drop("miss"), warnings)
