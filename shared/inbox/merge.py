"""Merges overlapping files: measurements value by value, and corrections. The later one wins."""

from collections.abc import Sequence

import polars as pl

from shared.pipeline.files import FILES
from shared.pipeline.step import Source
from shared.pipeline.work import Work
from shared.quality.flags import flag_column

HAS_POWER = pl.col("power_kw").is_not_null()


def with_arrival(work: Work, rows: pl.DataFrame) -> pl.DataFrame:
    """Give each of a source's rows the ``arrival`` of its file."""
    lake = work.batch.site.lake
    arrivals = work.once_per_batch(
        FILES.name, lambda: lake.read(FILES).select("arrival", source_file="path")
    )
    return rows.join(arrivals, "source_file")


def read_with_arrival(work: Work, source: Source, where: str = "true") -> pl.DataFrame:
    """Read a source's rows, each with the ``arrival`` of its file."""
    return with_arrival(work, work.read(source.table, where=where))


def merged_measurements(
    work: Work, signals: Sequence[str], default_interval_s: int, where: str = "true"
) -> pl.DataFrame:
    """Read a unit's days from all the files that touch them, and merge them."""
    rows = read_with_arrival(work, work.batch.step.domain.measurements, where)
    # A mast's wind must not replace a nacelle's, whichever file came later.
    is_site_wide = pl.col(work.batch.step.domain.unit).is_null()
    has_own = (pl.col("wind_speed_ms").is_not_null() & ~is_site_wide).any().over("day")
    own_first = pl.when(~(is_site_wide & has_own)).then(pl.col("^wind_speed_.*$"))
    return merge_files(rows.with_columns(own_first), signals, default_interval_s)


def merge_files(
    rows: pl.DataFrame, signals: Sequence[str], default_interval_s: int
) -> pl.DataFrame:
    """Merge one unit's rows, which carry their file's ``arrival``.

    A blank never overrides a value. ``source_file`` is the file that gave the power, or else the
    latest one with a row. Each day is merged on its own, so the result is the same in any range.
    """
    rows = rows.with_columns(is_weather=~HAS_POWER.any().over("source_file", "day"))
    rows = _with_weather_on_power_grid(rows, signals).sort("ts", "arrival")
    flags = [flag_column(name) for name in signals]
    from_power_file = ~pl.col("is_weather")
    merged = rows.group_by("day", "ts", maintain_order=True).agg(
        pl.col(*signals, *flags).last(ignore_nulls=True),
        interval_s=pl.col("interval_s").min(),
        is_off_grid=pl.col("is_off_grid").any(),
        source_file=pl.coalesce(
            pl.col("source_file").filter(HAS_POWER).last(),
            pl.col("source_file").filter(from_power_file).last(),
            pl.col("source_file").last(),
        ),
    )
    usual_s = pl.col("interval_s").min().over("day")
    until_next_s = (pl.col("ts").shift(-1) - pl.col("ts")).dt.total_seconds().over("day")
    return merged.with_columns(
        *(pl.when(pl.col(name).is_null()).then(flag_column(name)) for name in signals),
        # Capped, so that files on different grids never count the same minutes twice.
        interval_s=pl.min_horizontal(
            pl.coalesce("interval_s", usual_s, default_interval_s), until_next_s
        ),
    )


def _with_weather_on_power_grid(rows: pl.DataFrame, signals: Sequence[str]) -> pl.DataFrame:
    """Average finer weather files onto the power rows, and spread coarser ones over them."""
    grid = (
        rows.filter(~pl.col("is_weather"))
        .group_by("day", grid_ts="ts")
        .agg(grid_s=pl.col("interval_s").min())
        .drop_nulls()
        .sort("grid_ts")
    )
    usual = grid.group_by("day").agg(usual_s=pl.col("grid_s").min())
    rows = rows.join(usual, "day", "left")
    differs = (pl.col("is_weather") & (pl.col("interval_s") != pl.col("usual_s"))).fill_null(False)
    parts = [rows.filter(~differs)]
    for weather in rows.filter(differs).sort("ts").partition_by("source_file"):
        is_finer = pl.col("interval_s") < pl.col("usual_s")
        inside_grid_row = _within(weather.filter(is_finer), "ts", grid, "grid_ts", "grid_s")
        around_grid_row = _within(grid, "grid_ts", weather.filter(~is_finer), "ts", "interval_s")
        parts.append(
            pl.concat([inside_grid_row, around_grid_row], how="diagonal")
            .group_by("day", "source_file", "arrival", "is_weather", ts="grid_ts")
            .agg(*map(_mean, signals), is_off_grid=False)
        )
    return pl.concat(parts, how="diagonal")


def _within(
    points: pl.DataFrame, at: str, spans: pl.DataFrame, start: str, length_s: str
) -> pl.DataFrame:
    """Pair each point with the span of the same day that holds it."""
    paired = points.join_asof(spans, left_on=at, right_on=start, by="day", check_sortedness=False)
    return paired.filter((pl.col(at) - pl.col(start)).dt.total_seconds() < pl.col(length_s))


def _mean(signal: str) -> pl.Expr:
    if not signal.endswith("direction_deg"):
        return pl.col(signal).mean()
    angle = pl.col(signal).radians()
    return (pl.arctan2(angle.sin().mean(), angle.cos().mean()).degrees() % 360).alias(signal)


def standing_corrections(work: Work, source: Source) -> pl.DataFrame:
    """Read the unit's corrections that are in force, oldest first, so that the last one wins."""
    return standing(read_with_arrival(work, source).sort("arrival", "line"))


def standing(corrections: pl.DataFrame) -> pl.DataFrame:
    """Order entries, given as they arrived, by ``created_at``, and drop the revoked ones.

    An entry with no time of its own is newer than all that arrived before it. A revoked entry
    takes the earlier ones for the same period with it.
    """
    created_at = pl.col("created_at").fill_null(pl.col("created_at").cum_max().forward_fill())
    revoked_since = pl.col("is_revoked").fill_null(False).cum_sum(reverse=True)
    ordered = corrections.sort(created_at, maintain_order=True)
    return ordered.filter(revoked_since.over("start_ts", "end_ts") == 0)
