"""The ``[pv.SITE.reliability]`` block."""

from typing import Literal

from pydantic import Field

from pv_assets.detection.settings import DetectionSite
from shared.settings.base import Block, unless


class ReliabilitySettings(Block):
    """How daily states become periods, and periods become indices."""

    preset: Literal["default", "published"] | None = Field(
        None,
        description="`published` replaces the censored fits by the DKASC study's median-rank "
        "Weibull fit, which counts unknown days as up.",
    )
    max_gap_days: int = Field(
        7, ge=0, description="Longest run of unknown days that a period may bridge."
    )
    min_failures: int = Field(
        10,
        ge=3,
        description="Completed periods needed to try more than a constant rate.",
    )

    def ignored(self) -> dict[str, str]:
        reason = "the published preset counts every unknown day as up"
        return unless(self.preset != "published", reason, "max_gap_days")


class ReliabilitySite(DetectionSite):
    reliability: ReliabilitySettings = Field(
        ReliabilitySettings(), description="How daily states become reliability indices."
    )
