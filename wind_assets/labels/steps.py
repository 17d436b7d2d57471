"""The ``wind.labels`` asset."""

import polars as pl

from shared.days import ONE_DAY
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets import states
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import CORRECTIONS, EVENTS, MODELS
from wind_assets.labels.causes import with_causes
from wind_assets.labels.model_kind import LABELS_KIND, label, with_evidence
from wind_assets.labels.rules.weather import MEMORY_DAYS
from wind_assets.labels.settings import LabelSite
from wind_assets.labels.tables import LABELS
from wind_assets.labels.with_farm import with_better_wind
from wind_assets.neighbours.model_kind import NEIGHBOURS_KIND, read_farm
from wind_assets.neighbours.site_stops import in_site_stop
from wind_assets.neighbours.wind import NeighbourWind
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA

# A storm's or an icing event's memory, and the hours that its onset is judged by.
DAYS_BEFORE = MEMORY_DAYS + 1
_FROM_ROWS = ("day", "ts", "wind_fault", "neighbours_wind_ms", "category", "code", "message")


def _with_farm(work: Work[LabelSite], rows: pl.DataFrame) -> pl.DataFrame:
    """Add what the other turbines say of these rows' wind, and whether they stood too."""
    assert work.batch.days
    days = work.batch.days[0] - DAYS_BEFORE * ONE_DAY, work.batch.days[1] + ONE_DAY
    farm, stored = read_farm(work, days), MODELS.active(work, NEIGHBOURS_KIND.name)
    model = (
        NeighbourWind.from_bytes(stored[0].parameters)
        if stored
        else NeighbourWind.unfitted(farm, work.unit)
    )
    is_site_stop = work.once_per_batch("site stops", lambda: in_site_stop(farm))
    own = model.replace_faulty(farm, work.unit).with_columns(
        pl.Series(states.SITE_STOP, is_site_stop[farm.names.index(work.unit)])
    )
    site = work.settings
    rows = rows.hstack(own[farm.columns_of(rows)])
    return with_better_wind(rows, site.spec(work.unit), site.labels.rules)


def _label(work: Work[LabelSite]) -> Outputs:
    if (checked := work.read(CHECKED_SCADA)).is_empty():
        return {}
    rows = _with_farm(work, with_evidence(work, checked, work.unit))
    models = MODELS.active(work, LABELS_KIND.name)
    labels = with_causes(label(work, rows, models).hstack(rows.select(_FROM_ROWS)))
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
        Input(CHECKED_STEP, days_before=DAYS_BEFORE, days_after=1, peers=True),
        Input(MODELS),
        Input(EVENTS, days_before=DAYS_BEFORE),
        Input(CORRECTIONS),
    ),
    compute=_label,
    settings=LABELS_KIND.settings,
    revision=3,
    reads_whole_site=True,
)
