"""Novelty's part of the ``wind.scores`` asset."""

import polars as pl

from shared.pipeline.work import Work
from wind_assets.intake.tables import MODELS
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.model_kind import NOVELTY_KIND
from wind_assets.novelty.settings import NoveltySite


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
