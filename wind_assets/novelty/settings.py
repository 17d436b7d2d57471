"""The ``[wind.SITE.novelty]`` block."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from shared.settings.base import Block, PresetBlock, unless
from wind_assets.novelty.methods import DETECTORS
from wind_assets.power_curves.settings import PowerCurveSite

VariableSet = Literal["power_rotor", "power", "torque"]

PUBLISHED = {
    "method": "t_copula",
    "band_quantiles": (0.1, 0.9),
    "alpha": 0.1,
    "rotor_speed_range_rpm": (9.6, 16.9),
}


class PerformanceAlarmSettings(Block):
    """When a lasting loss of power becomes an alarm."""

    rule: Literal["cusum", "persistence"] = Field(
        default="cusum",
        description="Whether daily losses add up to an alarm, or must recur on 4 days of 6.",
    )
    false_alarms_per_year: float = Field(
        default=1.0,
        ge=0.1,
        le=24,
        description="Most alarms a year that the healthy training days may raise.",
    )
    tolerated_loss_pct: float = Field(
        default=1.5,
        gt=0,
        le=10,
        description="A loss of up to this many percent never raises an alarm.",
    )
    use_neighbours: bool = Field(
        default=True,
        description="Compare with the site's other turbines to discount weather and "
        "anemometer drift.",
    )


class NoveltySettings(PresetBlock):
    """How unusual records are scored, and when lost power raises an alarm."""

    presets: ClassVar = {"published": PUBLISHED}

    preset: Literal["default", "published"] = Field(
        default="default",
        description="`published` scores records as Nhantingo (2026) does, for comparison.",
    )
    method: Annotated[str, AfterValidator(DETECTORS.check)] = Field(
        default="mvn",
        description=f"The detector behind `novelty_p`: one of {', '.join(DETECTORS)}.",
    )
    mode: Literal["static", "sequential"] = Field(
        default="static",
        description="Whether the detector stays as fitted, or follows the last four weeks.",
    )
    variables: VariableSet = Field(
        default="power_rotor",
        description="What is judged against the wind; `power` takes over without rotor speed.",
    )
    band_quantiles: tuple[float, float] = Field(
        default=(0.05, 0.95),
        description="Quantiles of power between which a record is pre-classified as normal.",
    )
    alpha: float = Field(
        default=0.01,
        gt=0,
        le=0.2,
        description="A record is unusual when `novelty_p` is at most this: in `sunvane evaluate`, "
        "and for the days that the sequential mode does not learn from.",
    )
    rotor_speed_range_rpm: tuple[float, float] | None = Field(
        default=None,
        description="Lowest and highest rotor speed at which records are scored.",
    )
    alarms: PerformanceAlarmSettings = Field(
        default_factory=PerformanceAlarmSettings,
        description="When a lasting loss of power becomes an alarm.",
    )

    def ignored(self) -> dict[str, str]:
        reason = 'the mode is "static", so only `sunvane evaluate` reads it'
        return unless(self.mode == "sequential", reason, "alpha")

    @property
    def is_published(self) -> bool:
        return self.preset == "published"

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        low, high = self.band_quantiles
        if not 0 < low < 0.5 < high < 1:
            raise ValueError("band_quantiles must lie either side of 0.5, such as [0.1, 0.9]")
        if (limits := self.rotor_speed_range_rpm) and not 0 <= limits[0] < limits[1]:
            raise ValueError("rotor_speed_range_rpm must be [lowest, highest], such as [9, 17]")
        return self


class NoveltySite(PowerCurveSite):
    novelty: NoveltySettings = Field(NoveltySettings(), description="Performance alarms.")

    def ignored(self) -> dict[str, str]:
        keys = ["novelty.rotor_speed_range_rpm"]
        keys += ["novelty.variables"] * (self.novelty.variables != "power")
        has_rotor = self.columns.rotor_speed_rpm
        return super().ignored() | unless(has_rotor, "no rotor speed is mapped", *keys)
