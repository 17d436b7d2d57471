"""Every PV step, upstream first."""

from pv_assets.detection.row_steps import ROW_DAYS_STEP
from pv_assets.detection.steps import SIMULATED_STEP, TRACKER_DAYS_STEP
from pv_assets.intake.steps import RAW_STEP, TRACKERS_STEP
from pv_assets.models import MODELS_STEP
from pv_assets.quality.steps import CHECKED_STEP
from pv_assets.reliability.steps import PERIODS_STEP, RELIABILITY_STEP
from shared.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    RAW_STEP,
    TRACKERS_STEP,
    CHECKED_STEP,
    MODELS_STEP,
    SIMULATED_STEP,
    ROW_DAYS_STEP,
    TRACKER_DAYS_STEP,
    PERIODS_STEP,
    RELIABILITY_STEP,
)
