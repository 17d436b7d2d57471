"""The ``[wind.SITE.power_curves]`` block of ``sunvane.toml``."""

import re
from itertools import pairwise
from typing import Any, ClassVar, Literal

from pydantic import Field, PositiveFloat, field_validator

from shared.settings.base import PresetBlock, unless
from wind_assets.air_density import STANDARD_DENSITY_KG_M3
from wind_assets.labels.settings import LabelSite
from wind_assets.power_curves.methods import POWER_CURVES

WidthRule = Literal["search", "H1", "H2", "H3", "H4", "H5"]

# The best setting of Brasil (2018) and the rivals it was compared with.
_PUBLISHED: dict[str, Any] = {
    "methods": ("tsk_ols", "tsk_bisquare", "polynomial", "mlp", "anfis"),
    "training_rows": "all",
    "held_out_share": 0.0,
    "mlp_held_out_share": 0.1,
    "normalize_density": False,
    "monotone": False,
    "tsk_width_ms": 1.44,
    "robust_scale": "global",
    "robust_start": "ols",
}


class PowerCurveSettings(PresetBlock):
    """Which power curves are fitted to each turbine, and how."""

    presets: ClassVar = {"published": _PUBLISHED}

    preset: Literal["default", "published"] | None = Field(
        default=None,
        description="`published` starts from the settings of Brasil (2018); "
        "any key beside it overrides them.",
    )
    methods: tuple[str, ...] = Field(
        default=("bins", "tsk_ols", "tsk_bisquare", "xgboost"),
        min_length=1,
        description="Methods to fit and compare, of which the most accurate becomes "
        f"active: any of {', '.join(POWER_CURVES)}.",
    )
    training_rows: Literal["normal", "all"] = Field(
        default="normal", description="Learn from the rows labelled normal, or from stops too."
    )
    min_hours: float = Field(
        default=180.0,
        gt=0,
        description="Hours of normal operation a turbine needs before it gets a curve.",
    )
    held_out_share: float = Field(
        default=0.2,
        ge=0,
        le=0.5,
        description="Latest share of the training rows on which methods are compared; "
        "0 compares them on the rows they were fitted to.",
    )
    regulation: Literal["pitch", "stall"] = Field(
        default="pitch",
        description="How the rotor limits power, which decides whether air density "
        "corrects the wind speed (`pitch`) or the power (`stall`).",
    )
    normalize_density: bool = Field(
        default=True,
        description="Correct for air density where the site measures air temperature.",
    )
    reference_density_kg_m3: float = Field(
        default=STANDARD_DENSITY_KG_M3,
        ge=0.5,
        le=1.6,
        description="Air density at which curves are stated.",
    )
    monotone: bool = Field(
        default=True,
        description="Keep the curve of a pitch-regulated turbine from falling as the "
        "wind rises; turn it off for storm derating.",
    )
    manufacturer_curve: tuple[tuple[float, float], ...] = Field(
        default=(),
        description="Pairs of wind speed in m/s and power in kW at the reference "
        "density, such as `[[4, 89], [5, 204]]`, to compare measured curves with.",
    )
    tsk_rules: int = Field(
        default=5, ge=1, le=20, description="Number of fuzzy rules in TSK and ANFIS."
    )
    tsk_centers_ms: tuple[float, ...] = Field(
        default=(),
        description="Centres of the fuzzy sets, one per rule, in place of `tsk_rules` "
        "centres found by k-means.",
    )
    tsk_sets: Literal["gaussian", "triangular"] = Field(
        default="gaussian", description="Shape of the TSK models' fuzzy sets."
    )
    tsk_width_ms: PositiveFloat | WidthRule = Field(
        default="search",
        description="Standard deviation or half-width common to all fuzzy sets, "
        "`search` for the best such width, or `H1` to `H5` for a width per rule.",
    )
    robust_scale: Literal["by_speed", "global"] = Field(
        default="by_speed",
        description="Whether robust fits judge a residual by the scatter in its own "
        "wind speed bin or by that of the whole curve.",
    )
    robust_start: Literal["huber", "ols"] = Field(
        default="huber", description="Fit from which the bisquare iterations start."
    )
    polynomial_degree: int = Field(
        default=8, ge=1, le=12, description="Degree of the polynomial curves."
    )
    mlp_units: int = Field(default=5, ge=1, le=10, description="Hidden units of the perceptron.")
    mlp_held_out_share: float = Field(
        default=0.0,
        ge=0,
        le=0.5,
        description="Random share of rows that the perceptron does not learn from, and that picks "
        "the best of its starts.",
    )

    def ignored(self) -> dict[str, str]:
        def needs(part: str, *keys: str) -> dict[str, str]:
            is_used = any(re.search(part, method) for method in self.methods)
            return unless(is_used, "none of the methods uses it", *keys)

        return (
            unless(not self.tsk_centers_ms, "tsk_centers_ms sets the rules", "tsk_rules")
            | unless(self.regulation == "pitch", 'regulation is "stall"', "monotone")
            | needs("tsk|anfis", "tsk_rules", "tsk_centers_ms", "tsk_width_ms")
            | needs("tsk", "tsk_sets")
            | needs("huber|bisquare", "robust_scale")
            | needs("bisquare", "robust_start")
            | needs("polynomial", "polynomial_degree")
            | needs("mlp", "mlp_units", "mlp_held_out_share")
        )

    @field_validator("methods")
    @classmethod
    def _check_methods(cls, methods: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(POWER_CURVES.check(method) for method in dict.fromkeys(methods))

    @field_validator("tsk_centers_ms")
    @classmethod
    def _check_centers(cls, centers_ms: tuple[float, ...]) -> tuple[float, ...]:
        if not all(low < high for low, high in pairwise(centers_ms)):
            raise ValueError("list each centre once, in rising order")
        return centers_ms

    @field_validator("manufacturer_curve")
    @classmethod
    def _check_manufacturer_curve(
        cls, points: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        is_rising = all(low[0] < high[0] for low, high in pairwise(points))
        if len(points) == 1 or not is_rising:
            raise ValueError(
                "give at least two [wind speed, power] pairs, in rising order of speed"
            )
        return points


class PowerCurveSite(LabelSite):
    power_curves: PowerCurveSettings = Field(PowerCurveSettings(), description="Power curves.")

    def ignored(self) -> dict[str, str]:
        return super().ignored() | unless(
            self.columns.ambient_temp_c or not self.power_curves.normalize_density,
            "no air temperature is mapped",
            "power_curves.normalize_density",
            "power_curves.reference_density_kg_m3",
        )
