"""The ``wind.labels`` asset."""

import polars as pl

from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import CORRECTIONS, EVENTS, MODELS
from wind_assets.labels.model_kind import LABELS_KIND, label, with_evidence
from wind_assets.labels.settings import LabelSite
from wind_assets.labels.tables import LABELS
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA


def _label(work: Work[LabelSite]) -> Outputs:
    rows = with_evidence(work, work.read(CHECKED_SCADA), work.unit)
    models = MODELS.active(work, LABELS_KIND.name)
    labels = label(work, rows, models).hstack(rows.select("day", "ts"))
    if models:
        labels = labels.with_columns(
            model_id=pl.lit(models[0].model_id), in_training=models[0].was_trained_on()
        )
    return {LABELS: labels}


LABELS_STEP = Step(
    WIND,
    Grain.DAY,
    (LABELS,),
    inputs=(
        Input(CHECKED_STEP, days_before=1, days_after=1),
        Input(MODELS),
        # An entry with no end reaches into the next day.
        Input(EVENTS, days_before=1),
        Input(CORRECTIONS),
    ),
    compute=_label,
    settings=LABELS_KIND.settings,
    revision=2,
)
