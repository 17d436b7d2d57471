"""The ``[wind.SITE.quality]`` block."""

from pydantic import Field

from shared.settings.base import Block
from wind_assets.intake.settings import WindFarm


class QualitySettings(Block):
    """When a turbine's readings are flagged, and when a day's data is called poor."""

    frozen_rows: int = Field(
        5,
        ge=2,
        le=72,
        description="Identical consecutive wind speeds that make an anemometer frozen; "
        "coarsely rounded data needs proportionally more.",
    )
    min_valid_share: float = Field(
        0.8,
        ge=0,
        le=1,
        description="Share of a day's intervals that must be valid, or the quality check warns.",
    )


class QualitySite(WindFarm):
    quality: QualitySettings = Field(QualitySettings(), description="Quality checks.")
