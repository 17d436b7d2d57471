"""How the platform fits and judges novelty models."""

from collections.abc import Sequence

import polars as pl

from shared.errors import ModelSkipped
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.pipeline.work import Work
from wind_assets.alarms.tables import ALARMS, PERFORMANCE
from wind_assets.labels.model_kind import LABELS_KIND, labelled_rows
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.records import is_labelled_normal
from wind_assets.novelty.settings import NoveltySite

# A first model stays in force until a refit, so it must have seen some variety of weather.
MIN_TRAINING_DAYS = 14


def _fit(period: Period[NoveltySite]) -> list[FittedModel]:
    site = period.work.settings
    rows = period.once(labelled_rows)
    if (n_days := rows.filter("is_valid")["day"].n_unique()) < MIN_TRAINING_DAYS:
        raise ModelSkipped(
            f"the training window holds {n_days} days of valid data, "
            f"and novelty detection needs {MIN_TRAINING_DAYS}"
        )
    model = NoveltyModel(site.spec(period.work.unit), site.novelty).fit(rows)
    scorer = model.scorers_[0]
    metrics = {"variables": scorer.variable_set, "calibration_rows": len(scorer.healthy_scores)}
    return [FittedModel(site.novelty.method, model.to_bytes(), _scoring_settings(site), metrics)]


def _has_open_alarm(work: Work[NoveltySite]) -> bool:
    return PERFORMANCE in work.read(ALARMS, where="ended_at IS NULL")["component"]


def _scoring_settings(site: NoveltySite) -> dict[str, object]:
    """Leave out the alarms' settings, which can change without a refit."""
    return site.novelty.model_dump(mode="json", exclude={"alarms"})


def _loss(models: Sequence[StoredModel], period: Period[NoveltySite]) -> float:
    """Give the healthy curve's mean absolute error on normal rows. [kW]"""
    if _has_open_alarm(period.work):
        raise ModelSkipped("a performance alarm is open, and a refit could learn the fault")
    rows = period.once(labelled_rows)
    rows = rows.filter(is_labelled_normal(rows))
    healthy = NoveltyModel.from_bytes(models[0].parameters).curve_.predict(rows)
    error_kw = healthy.select((pl.col("healthy_power_kw") - rows["power_kw"]).abs().mean()).item()
    if error_kw is None:
        raise ModelSkipped("the held-out days hold no normal production")
    return float(error_kw)


NOVELTY_KIND = ModelKind(
    "novelty",
    _fit,
    lambda site, turbine: (site.spec(turbine), _scoring_settings(site)),
    _loss,
    load=lambda work, stored: NoveltyModel.from_bytes(stored[0].parameters),
    feedback=(ALARMS,),
    learns_from=lambda site: (LABELS_KIND,),
)
