"""Every wind step, upstream first. Neighbours of one grain can share a run."""

from shared.pipeline.step import Step
from wind_assets.all_alarms import ALARMS_STEP
from wind_assets.conditions.steps import CONDITIONS_STEP
from wind_assets.intake.steps import RAW_STEP
from wind_assets.labels.steps import LABELS_STEP
from wind_assets.models import MODELS_STEP
from wind_assets.monthly.steps import FLEET_STEP, MONTHLY_STEP
from wind_assets.normal_behaviour.steps import TEMPERATURE_DAYS_STEP, TEMPERATURE_STEP
from wind_assets.power_curves.steps import POWER_CURVES_STEP
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.scores import SCORES_STEP
from wind_assets.stops.steps import EPISODES_STEP, STOPS_STEP
from wind_assets.turbines import TURBINES_STEP

STEPS: tuple[Step, ...] = (
    RAW_STEP,
    CHECKED_STEP,
    TURBINES_STEP,
    MODELS_STEP,
    POWER_CURVES_STEP,
    LABELS_STEP,
    SCORES_STEP,
    TEMPERATURE_STEP,
    EPISODES_STEP,
    STOPS_STEP,
    MONTHLY_STEP,
    FLEET_STEP,
    ALARMS_STEP,
    TEMPERATURE_DAYS_STEP,
    CONDITIONS_STEP,
)
