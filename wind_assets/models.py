"""The ``wind.models`` asset: every kind of turbine model, in the order they are fitted."""

from shared.models.fitting import models_step
from wind_assets.intake.tables import MODELS
from wind_assets.labels.model_kind import LABELS_KIND
from wind_assets.neighbours.model_kind import NEIGHBOURS_KIND
from wind_assets.normal_behaviour.model_kind import NORMAL_BEHAVIOUR_KIND
from wind_assets.novelty.model_kind import NOVELTY_KIND
from wind_assets.power_curves.model_kind import POWER_CURVE_KIND
from wind_assets.quality.steps import CHECKED_STEP

MODELS_STEP = models_step(
    MODELS,
    CHECKED_STEP,
    (NEIGHBOURS_KIND, LABELS_KIND, POWER_CURVE_KIND, NOVELTY_KIND, NORMAL_BEHAVIOUR_KIND),
)
