"""What methods need to know about a tracker and the place it stands in."""

from dataclasses import dataclass
from typing import Literal, Self

import polars as pl
from pydantic import Field, model_validator

from shared.settings.base import Block

# Typical of each design: a dual-axis head offers more sail to the wind.
DEFAULT_MAX_ANGLE_DEG = {"single_axis": 60.0, "dual_axis": 90.0, "fixed": 90.0}
DEFAULT_STOW_WIND_MS = {"single_axis": 16.0, "dual_axis": 12.0, "fixed": 100.0}
SINGLE_AXIS_KEYS = ("axis_azimuth_deg", "axis_tilt_deg", "cross_axis_tilt_deg", "step_deg")


@dataclass(frozen=True)
class Location:
    """A site's place. ``day_offset_s`` is added to UTC to find the date of its days."""

    latitude: float
    longitude: float
    altitude_m: float = 0.0
    day_offset_s: int = 0

    def day_of(self, instant: pl.Expr) -> pl.Expr:
        """Give the site's date at UTC instants."""
        return (instant + pl.duration(seconds=self.day_offset_s)).dt.date()


class TrackerSpec(Block):
    """The heads that feed one power meter, and how they move."""

    mount: Literal["single_axis", "dual_axis", "fixed"] = Field(
        description="Kind of tracker; a `fixed` array gets its losses, but no stalls."
    )
    rated_power_kw: float = Field(gt=0, description="DC rating of all modules behind the meter.")
    inverter_rating_kw: float | None = Field(
        None, gt=0, description="AC limit of the inverters; unset, it is found from the data."
    )
    heads: int | None = Field(
        None,
        ge=1,
        description="Heads or rows that move independently behind the meter; unset, a stall "
        "must affect at least half of the array to be seen.",
    )
    axis_azimuth_deg: float = Field(
        180.0,
        ge=0,
        le=360,
        description="Compass direction in which the axis points, downhill if tilted; with 180, "
        "positive angles face west.",
    )
    axis_tilt_deg: float = Field(
        0.0, ge=0, lt=90, description="Slope of the axis from the horizontal."
    )
    cross_axis_tilt_deg: float = Field(
        0.0, gt=-90, lt=90, description="Slope of the ground across the rows, signed as in pvlib."
    )
    max_angle_deg: float | None = Field(
        None,
        gt=0,
        le=90,
        description="Limit of rotation (unset: 60), or of tilt on a dual-axis mount (unset: 90).",
    )
    step_deg: float | None = Field(
        None, gt=0, le=45, description="Size of the steps of a tracker that does not move smoothly."
    )
    gcr: float | None = Field(
        None, gt=0, lt=1, description="Ground coverage ratio: row width over row spacing."
    )
    backtrack: bool | None = Field(
        None,
        description="Whether rows turn back to avoid shading each other; unset, they do if `gcr` "
        "is given.",
    )
    stow_wind_speed_ms: float | None = Field(
        None,
        gt=0,
        description="Wind speed at which the tracker stows (unset: 16 single-axis, 12 dual-axis).",
    )

    @model_validator(mode="after")
    def _keys_suit_the_mount(self) -> Self:
        if self.mount != "single_axis":
            for key in (*SINGLE_AXIS_KEYS, "backtrack"):
                if getattr(self, key) not in (type(self).model_fields[key].default, False):
                    raise ValueError(f"{key} applies to single_axis mounts only; remove it")
        if self.backtrack and self.gcr is None:
            raise ValueError("backtrack needs gcr, the row width divided by the row spacing")
        return self

    @property
    def limit_deg(self) -> float:
        """The limit of rotation or tilt, declared or typical."""
        return self.max_angle_deg or DEFAULT_MAX_ANGLE_DEG[self.mount]

    @property
    def stow_limit_ms(self) -> float:
        """The stow wind speed, declared or typical."""
        return self.stow_wind_speed_ms or DEFAULT_STOW_WIND_MS[self.mount]

    @property
    def does_backtrack(self) -> bool:
        """Whether the rows are taken to backtrack."""
        return self.mount == "single_axis" and self.gcr is not None and self.backtrack is not False

    @property
    def geometry(self) -> tuple[object, ...]:
        """What trackers must share for their power to have one shape."""
        return self.mount, self.axis_azimuth_deg, self.axis_tilt_deg, self.limit_deg, self.gcr

    @property
    def has_several_heads(self) -> bool:
        """Whether more than one head is declared."""
        return (self.heads or 1) > 1

    @property
    def ac_rating_kw(self) -> float:
        """The inverters' rating where declared, else the modules'."""
        return self.inverter_rating_kw or self.rated_power_kw
