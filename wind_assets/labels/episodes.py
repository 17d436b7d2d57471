"""Runs of one state, with what each cost and which to review first."""

import polars as pl

from shared.arrays import with_defaults
from wind_assets import states
from wind_assets.labels.features import unbroken_stretch

_ENTRY = ("category", "code", "message")
_OPTIONAL = dict.fromkeys(["cause", *_ENTRY], pl.lit(None, pl.String)) | {
    "wind_direction_deg": pl.lit(None, pl.Float64)
}


def daily_runs(labels: pl.DataFrame) -> pl.DataFrame:
    """Sum up one turbine's labelled rows, so that its episodes need never read them again.

    Parameters
    ----------
    labels : polars.DataFrame
        Sorted `ts`, `interval_s`, `power_kw`, `lost_energy_kwh` and the label columns.

    Returns
    -------
    polars.DataFrame
        One row per `source` and `reason` within each run of one state. A gap, midnight or another
        entry of the log ends a run, and its rows share its `start_ts` and `end_ts`.
    """
    seconds, day = pl.col("interval_s"), pl.col("ts").dt.date().alias("day")
    return (
        with_defaults(labels, _OPTIONAL)
        .with_columns(day, run=pl.struct("state", day, *_ENTRY, unbroken_stretch()).rle_id())
        .group_by("run", "source", "reason", maintain_order=True)
        .agg(
            pl.col("day", "state", "cause", *_ENTRY).first(),
            start_ts=pl.col("ts").first(),
            end_ts=(pl.col("ts") + pl.duration(seconds=seconds)).last(),
            n_rows=pl.len(),
            duration_s=seconds.sum(),
            disputed_s=(seconds * (pl.col("model_state") != pl.col("rule_state"))).sum(),
            # Rounded, since a sum's last bit depends on the rows around it.
            energy_kwh=_total(pl.col("power_kw") * seconds / 3600).round(6),
            lost_energy_kwh=_total(pl.col("lost_energy_kwh")).round(6),
            peak_kw=pl.max("power_kw"),
            wind_direction_deg=_mean_direction(seconds),
        )
        .with_columns(pl.col("start_ts").min().over("run"), pl.col("end_ts").max().over("run"))
        .drop("run")
    )


def state_episodes(runs: pl.DataFrame) -> pl.DataFrame:
    """Join `daily_runs`, in order of time, across midnight.

    An energy is null where none of the episode's rows has one.
    """
    state, start = pl.col("state"), pl.col("start_ts")
    is_new = (state != state.shift()) | (start > pl.col("end_ts").shift())
    runs = runs.with_columns(episode=is_new.fill_null(True).cum_sum())
    is_logged = pl.col("source") == states.FROM_LOG
    episodes = (
        runs.group_by("episode", maintain_order=True)
        .agg(
            start.first(),
            pl.col("end_ts").last(),
            state.first(),
            duration_h=pl.col("duration_s").cast(pl.Int64).sum() / 3600,
            energy_kwh=_total(pl.col("energy_kwh")),
            lost_energy_kwh=_total(pl.col("lost_energy_kwh")),
            disputed_h=pl.col("disputed_s").cast(pl.Int64).sum() / 3600,
            wind_direction_deg=_mean_direction(pl.col("duration_s")),
            **{name: pl.col(name).filter(is_logged).first() for name in _ENTRY},
        )
        .with_columns(_commonest(runs, name) for name in ("source", "reason", "cause"))
        .with_columns(pl.col("category").fill_null(_commonest(runs, "category")))
        .drop("episode")
    )
    return episodes.with_columns(review_rank=_review_rank())


def _commonest(runs: pl.DataFrame, name: str) -> pl.Series:
    """Give each episode's most frequent value; of equals, the first in the alphabet."""
    counts = runs.group_by("episode", name).agg(pl.col("n_rows").sum())
    ranked = counts.sort("episode", "n_rows", name, descending=[False, True, False])
    return ranked.unique("episode", keep="first", maintain_order=True)[name]


def _mean_direction(weight: pl.Expr) -> pl.Expr:
    angle = pl.col("wind_direction_deg").radians()
    mean = pl.arctan2((weight * angle.sin()).sum(), (weight * angle.cos()).sum()).degrees() % 360
    return pl.when(angle.count() > 0).then(mean.round(1))


def _total(values: pl.Expr) -> pl.Expr:
    return pl.when(values.count() > 0).then(values.sum())


def _review_rank() -> pl.Expr:
    """Queue uncorrected runs: longest dispute between rule and model first, then dearest."""
    disputed_h, lost_kwh = pl.col("disputed_h"), pl.col("lost_energy_kwh").fill_null(0)
    is_open = (pl.col("source") != states.FROM_CORRECTION) & ((disputed_h > 0) | (lost_kwh > 0))
    return pl.when(is_open).then(pl.struct(disputed_h, lost_kwh)).rank("ordinal", descending=True)
