"""The settings that say how a site's files are read, common to wind and PV."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from shared.errors import nearest
from shared.settings.base import Block, PresetBlock


def listed(value: Any) -> Sequence[Any]:
    """Give the values of a key that may hold one of them or a list."""
    return [value] if isinstance(value, str | int | float) else value


Headers = Annotated[tuple[str, ...], BeforeValidator(listed)]
"""One of the user's column names, or several. Empty means not mapped."""

DateOrder = Literal["dmy", "mdy", "ymd"]


def known_zone(name: str) -> str:
    """Return a time zone's name, or raise ValueError if there is no such zone."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {name!r}; did you mean {nearest(name, available_timezones())!r}? "
            "Use a name such as 'UTC', 'Europe/Paris', or 'Etc/GMT-1' for UTC+1 all year"
        ) from None
    return name


ZoneName = Annotated[str, AfterValidator(known_zone)]


class Units(Block):
    """Units of the files' values. Unset, a unit in the header counts, else ours."""

    power: (
        Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "%", "pu"]
        | Literal["Wh counter", "kWh counter", "MWh counter"]
        | None
    ) = Field(
        None,
        description="Unit of power: a power, an energy per interval, a share of the rating "
        "(`%`, or `pu` for a fraction), or a cumulative counter.",
    )
    wind_speed: Literal["m/s", "km/h", "mph", "kn"] | None = Field(
        None, description="Unit of wind speed."
    )
    temperature: Literal["C", "K", "F"] | None = Field(
        None, description="Unit of all temperatures."
    )
    pressure: Literal["hPa", "mbar", "Pa", "kPa", "bar"] | None = Field(
        None, description="Unit of air pressure."
    )
    irradiance: Literal["W/m2", "kW/m2", "Wh/m2", "kWh/m2"] | None = Field(
        None, description="Unit of irradiance, or of irradiation per interval."
    )

    @field_validator("temperature", "irradiance", mode="before")
    @classmethod
    def _drop_typography(cls, unit: object) -> object:
        if isinstance(unit, str):
            return unit.removeprefix("°").removeprefix("deg").replace("²", "2")
        return unit


class MeasurementColumns(Block):
    """Their names for the columns that every measurement file has."""

    timestamp: Headers = Field(min_length=1, description="Column of timestamps, or of dates alone.")
    time: Headers = Field((), description="Column of times of day, where dates stand in their own.")
    power_kw: Headers = Field(
        min_length=1, description="Column of mean active power over the interval."
    )
    tag: Headers = Field(
        (), description="In a table with one reading per row, the column that names the signal."
    )
    value: Headers = Field((), description="In such a table, the column of readings.")


class LogColumns(Block):
    """Their names for a log's columns. Usual names are found without a mapping."""

    unit: Headers = Field((), description="Column naming the turbine or tracker.")


class EventColumns(LogColumns):
    """Their names for the columns of a status log."""

    start: Headers = Field((), description="Column of the times events began.")
    end: Headers = Field((), description="Column of the times events ended.")
    code: Headers = Field((), description="Column of status or alarm codes.")
    status: Headers = Field((), description="Column of statuses, such as Stop.")
    category: Headers = Field((), description="Column of availability categories.")
    message: Headers = Field((), description="Column of the events' texts.")


class FailureColumns(LogColumns):
    """Their names for the columns of a failure logbook."""

    timestamp: Headers = Field((), description="Column of the failures' times.")
    closed: Headers = Field((), description="Column of the times their tickets were closed.")
    component: Headers = Field((), description="Column naming what failed.")
    remarks: Headers = Field((), description="Column of free-text remarks.")


class SourceSettings(PresetBlock):
    """How the files of one site are to be read."""

    preset: str | None = Field(
        None, description="A known export layout, which fills the keys left unset."
    )
    timezone: ZoneName | None = Field(
        None,
        description="Zone of timestamps that carry no offset, such as `UTC` or `Europe/Paris`.",
    )
    timestamps_mark: Literal["start", "end"] = Field(
        "start", description="Which end of its interval a timestamp names."
    )
    date_order: DateOrder | None = Field(
        None, description="Order of day, month and year, where a file cannot tell."
    )
    interval_minutes: float | None = Field(
        None,
        gt=0,
        le=1440,
        description="Length of one row's interval; unset, each file's timestamps tell it.",
    )
    missing_values: Annotated[tuple[float | str, ...], BeforeValidator(listed)] = Field(
        (), description="Numbers or words that stand for a missing value."
    )
    ignored_columns: Headers = Field(
        (), description="Columns that no placeholder is to match, and no warning to name."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description="Decimal mark of numbers, where a file cannot tell."
    )
    encoding: str | None = Field(
        None,
        description="Code page of text files that are not Unicode, such as `cp1252` "
        "or `shift_jis`.",
    )
    units: Units = Field(Units(), description="Units of the files' values.")
    event_columns: EventColumns = Field(
        EventColumns(), description="Their column names in status logs."
    )
    failure_columns: FailureColumns = Field(
        FailureColumns(), description="Their column names in failure logbooks."
    )

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, name: str | None) -> str | None:
        if name is not None and name not in cls.presets:
            raise ValueError(f"unknown preset {name!r}; choose from {', '.join(cls.presets)}")
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "".encode(name)
            except LookupError:
                raise ValueError(
                    f"unknown encoding {name!r}; use a name such as 'cp1252'"
                ) from None
        return name
