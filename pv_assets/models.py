"""The ``pv.models`` asset: each tracker's power model, then the thresholds that judge its days."""

from pv_assets.detection.model_kind import DETECTOR_KIND, POWER_KIND
from pv_assets.intake.tables import MODELS
from pv_assets.quality.steps import CHECKED_STEP
from shared.models.fitting import models_step

MODELS_STEP = models_step(MODELS, CHECKED_STEP, (POWER_KIND, DETECTOR_KIND))
