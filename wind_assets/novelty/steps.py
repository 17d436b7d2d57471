"""Novelty's part of the ``wind.scores`` asset."""

import polars as pl

from shared.pipeline.work import Work
from wind_assets.intake.tables import MODELS
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.model_kind import NOVELTY_KIND
from wind_assets.novelty.p_values import MARGIN_DAYS
from wind_assets.novelty.settings import NoveltySite
from wind_assets.novelty.shortfall import summarise_hours
from wind_assets.novelty.tables import PERFORMANCE_HOURS


def days_before(site: NoveltySite) -> int:
    """The hours look back one day for curtailment, and the sequential mode five weeks."""
    return MARGIN_DAYS if site.novelty.mode == "sequential" else 1


def score(work: Work[NoveltySite], rows: pl.DataFrame) -> pl.DataFrame:
    """Add `SCORE_COLUMNS` to one turbine's labelled rows."""
    models = MODELS.active(work, NOVELTY_KIND.name)
    if not models:
        return rows.with_columns(novelty_reason=pl.lit("no_model"))
    return rows.with_columns(
        *NoveltyModel.from_bytes(models[0].parameters).predict(rows),
        novelty_model_id=pl.lit(models[0].model_id),
        novelty_in_training=models[0].was_trained_on(),
    )


def hours(scored: pl.DataFrame) -> pl.DataFrame:
    """Give the rows of `PERFORMANCE_HOURS` for the result of `score`."""
    if "healthy_power_kw" not in scored.columns:
        return PERFORMANCE_HOURS.empty()
    return summarise_hours(scored).with_columns(day=pl.col("ts").dt.date())
