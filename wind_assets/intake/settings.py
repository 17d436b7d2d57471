"""The part of ``[wind.SITE]`` that says how its files are read, and what its turbines are."""

from dataclasses import fields
from typing import Annotated, Self

from pydantic import Field, model_validator

from shared.reading.signals import columns_block
from shared.settings.base import Block, unless
from shared.settings.site import SiteSettings
from shared.settings.source import Headers, SourceSettings
from wind_assets.intake.presets import WIND_PRESETS
from wind_assets.signals import SIGNALS, own_column, temperature_column
from wind_assets.turbine import DEFAULT_CUT_IN_MS, DEFAULT_CUT_OUT_MS, TurbineSpec

SignalName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]


class WindColumns(columns_block(SIGNALS, "turbine")):  # type: ignore[misc]
    """Our name = theirs, or a list of alternatives of which the first found counts.

    ``{turbine}`` in a name, as in ``"{turbine}_Power"``, reads files that hold one
    group of columns per turbine.
    """

    turbine: Headers = Field(
        (),
        description="Column naming the turbine; without it the file's preamble "
        "names it, else its sub-folder, else its own name.",
    )


class OwnSignal(Block):
    """Any other numeric column, such as an oil pressure, a current or a vibration."""

    column: Headers = Field(description="Its header, or a list of alternatives.")
    unit: str = Field("", description="Its unit, for the report. Values are not converted.")
    watch: bool = Field(
        True, description="Model it from load and weather, and alarm when it departs either way."
    )
    min_change: float | None = Field(
        None,
        gt=0,
        description="Smallest lasting change that alarms, in its unit; by default three times the "
        "model's hourly error.",
    )

    def ignored(self) -> dict[str, str]:
        return unless(self.watch, "watch is off", "min_change", "unit")


class WindSource(SourceSettings):
    """How the files of one wind site are to be read."""

    presets = WIND_PRESETS

    columns: WindColumns = Field(description="Our column names, each with theirs.")
    temperatures: dict[str, Headers] = Field(
        {}, description="Each component to watch, with its temperature columns."
    )

    signals: dict[SignalName, OwnSignal] = Field(
        {}, description="Further signals by name, to watch or to list under `extra_inputs`."
    )

    @property
    def temperature_columns(self) -> dict[str, list[str]]:
        """Each component with our names for its temperature columns."""
        return {
            component: [temperature_column(header) for header in headers]
            for component, headers in self.temperatures.items()
        }

    @property
    def watched(self) -> dict[str, OwnSignal]:
        return {name: signal for name, signal in self.signals.items() if signal.watch}

    @property
    def components(self) -> dict[str, list[str]]:
        """All that is watched, with its columns. A further signal is a component by itself."""
        return self.temperature_columns | {name: [own_column(name)] for name in self.watched}

    @property
    def headers(self) -> dict[str, str]:
        """The site's own header for each of our columns."""
        theirs = {name: getattr(self.columns, name) for name in SIGNALS}
        theirs |= {
            temperature_column(one): (one,) for own in self.temperatures.values() for one in own
        }
        theirs |= {own_column(name): signal.column for name, signal in self.signals.items()}
        return {name: _without_placeholder(own[0]) for name, own in theirs.items() if own}

    def ignored(self) -> dict[str, str]:
        columns, unmapped = self.columns, "no such column is mapped"
        has_temperature = self.temperatures or columns.ambient_temp_c or columns.nacelle_temp_c
        return (
            super().ignored()
            | unless(False, unmapped, "units.irradiance")
            | unless(columns.pressure_hpa, unmapped, "units.pressure")
            | unless(has_temperature, unmapped, "units.temperature")
        )

    @model_validator(mode="after")
    def _names_each_thing_once(self) -> Self:
        if taken := self.signals.keys() & {*self.temperatures, *SIGNALS, "performance"}:
            raise ValueError(f"signals.{min(taken)} needs another name: that one is in use")
        return self


def _without_placeholder(header: str) -> str:
    return header.replace("{turbine}", "").strip(" _-.")


class TurbineOverrides(Block):
    """Where one turbine differs from the rest of its site."""

    rated_power_kw: float | None = Field(None, gt=0, description="Its rated power.")
    cut_in_ms: float | None = Field(None, ge=0, description="Its cut-in wind speed.")
    cut_out_ms: float | None = Field(None, gt=0, description="Its cut-out wind speed.")
    rotor_diameter_m: float | None = Field(None, gt=0, description="Its rotor's diameter.")
    altitude_m: float | None = Field(None, ge=-500, le=7000, description="Its hub's altitude.")


class WindFarm(WindSource, SiteSettings):
    """A wind site's files and turbines."""

    rated_power_kw: float = Field(gt=0, strict=True, description="Rated power of one turbine.")
    cut_in_ms: float = Field(DEFAULT_CUT_IN_MS, ge=0, description="Wind speed at which it starts.")
    cut_out_ms: float = Field(DEFAULT_CUT_OUT_MS, gt=0, description="Wind speed at which it stops.")
    rotor_diameter_m: float | None = Field(
        None, gt=0, description="The rotor's diameter, for the power coefficient."
    )
    altitude_m: float = Field(
        0.0, ge=-500, le=7000, description="Hub height above sea level, for air density."
    )
    turbines: dict[str, TurbineOverrides] = Field(
        {}, description="Ratings of the turbines that differ, by name."
    )

    def spec(self, turbine: str | None = None) -> TurbineSpec:
        """Give the site's ratings with the turbine's own laid over them."""
        ratings = {field.name: getattr(self, field.name) for field in fields(TurbineSpec)}
        overrides = self.turbines.get(turbine or "", TurbineOverrides())
        return TurbineSpec(**ratings | overrides.model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _cuts_in_before_it_cuts_out(self) -> Self:
        for spec in map(self.spec, [None, *self.turbines]):
            if spec.cut_in_ms >= spec.cut_out_ms:
                raise ValueError(
                    f"cut_in_ms ({spec.cut_in_ms:g}) must be below cut_out_ms ({spec.cut_out_ms:g})"
                )
        return self
