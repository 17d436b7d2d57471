"""The ``[pv.SITE.detection]`` block."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pv_assets.detection.methods import CLASSIFIERS
from pv_assets.intake.settings import PvPlant
from pv_assets.simulation.inverters import INVERTERS
from shared.settings.base import PresetBlock, unless

STANDING_DAYS = 45
"""How far back a day looks for its array's capacity and its clock's error."""


class DetectionSettings(PresetBlock):
    """How each day's state is decided."""

    presets: ClassVar = {"published": {"method": "moving_threshold"}}

    preset: Literal["default", "published"] | None = Field(
        None,
        description="`published` checks, simulates, calibrates and searches as the DKASC study "
        "did, and makes `moving_threshold` the method.",
    )
    method: Annotated[str, AfterValidator(CLASSIFIERS.check)] = Field(
        "simulated_stalls",
        description="`simulated_stalls` needs no labels; `moving_threshold` learns from the days "
        "labelled in `corrections/`.",
    )
    inverter_model: Annotated[str, AfterValidator(INVERTERS.check)] = Field(
        "linear",
        description="Which of the three calibrated inverter models simulates power. Choices: "
        f"{', '.join(f'`{name}`' for name in INVERTERS)}.",
    )
    false_alarm_rate: float = Field(
        0.005,
        gt=0,
        le=0.2,
        description="Share of simulated healthy days that the thresholds may call failed.",
    )

    @model_validator(mode="after")
    def _preset_suits_method(self) -> Self:
        if self.is_published and self.method != "moving_threshold":
            raise ValueError('preset = "published" works only with method = "moving_threshold"')
        return self

    def ignored(self) -> dict[str, str]:
        reason = f'the method is "{self.method}"'
        return unless(self.method != "moving_threshold", reason, "false_alarm_rate")

    @property
    def is_published(self) -> bool:
        return self.preset == "published"


class DetectionSite(PvPlant):
    detection: DetectionSettings = Field(
        DetectionSettings(), description="How each day's state is decided."
    )

    @property
    def has_published_checks(self) -> bool:
        return self.detection.is_published
