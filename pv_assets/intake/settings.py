"""The part of ``[pv.SITE]`` that says how its files are read, where it is and what it has."""

from datetime import datetime, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from pv_assets.intake.presets import PV_PRESETS
from pv_assets.signals import SIGNALS
from pv_assets.tracker import Location, TrackerSpec
from shared.errors import UserError
from shared.reading.headers import filled, is_pattern
from shared.reading.signals import ROWS_ALONE, columns_block
from shared.settings.base import unless
from shared.settings.site import SiteSettings
from shared.settings.source import Headers, SourceSettings

# Further than this from solar time, a zone's midnight could fall in daylight.
MAX_ZONE_ERROR_H = 3.5


class PvColumns(columns_block(SIGNALS, "tracker")):  # type: ignore[misc]
    """Our name = theirs, or a list of alternatives of which the first found counts.

    ``{tracker}`` in a name, as in ``"{tracker}_Power"``, reads files that hold one
    group of columns per tracker.
    """

    timestamp: Headers = Field((), description="Column of timestamps, or of dates alone.")
    power_kw: Headers = Field((), description="Mean AC power over the interval.")
    tracker: Headers = Field((), description="Column naming the tracker, where a site has several.")
    row_angle_deg: Headers = Field(
        (),
        description="Measured angles of the rows behind a meter, with `{row}` for their names and "
        "perhaps `{tracker}` for the meter's.",
    )

    @model_validator(mode="after")
    def _has_something_to_judge(self) -> Self:
        if self.model_fields_set and not self.timestamp:
            raise ValueError("timestamp is missing")
        if self.model_fields_set and not (
            self.power_kw or self.tracker_angle_deg or self.row_angle_deg
        ):
            raise ValueError("power_kw is missing; only measured angles can do without it")
        if not all("{row}" in name for name in self.row_angle_deg):
            raise ValueError("row_angle_deg needs {row} in place of each row's name")
        return self

    @property
    def has_light(self) -> bool:
        """Whether any irradiance is measured."""
        return bool(self.ghi_wm2 or self.poa_wm2)

    @property
    def row_patterns(self) -> list[str]:
        """The names of rows' angles. Several angles beside one power are its rows' too."""
        has_one_power = self.power_kw and not any(map(is_pattern, self.power_kw))
        several = filter(is_pattern, self.tracker_angle_deg if has_one_power else ())
        return [*self.row_angle_deg, *(filled(name, "{row}") for name in several)]


class PvSource(SourceSettings):
    """How the files of one PV site are to be read."""

    presets = PV_PRESETS

    columns: PvColumns = Field(
        PvColumns(),
        description="Our column names, each with theirs. A site with only tickets has none.",
    )

    def ignored(self) -> dict[str, str]:
        columns, unmapped = self.columns, "no such column is mapped"
        return (
            super().ignored()
            | unless(False, unmapped, "units.pressure")
            | unless(columns.wind_speed_ms, unmapped, "units.wind_speed")
            | unless(columns.ambient_temp_c, unmapped, "units.temperature")
            | unless(columns.has_light, unmapped, "units.irradiance")
        )


class PvPlant(PvSource, SiteSettings):
    """A PV site's files, place and trackers."""

    latitude: float = Field(ge=-90, le=90, description="Degrees north; negative in the south.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east; negative in the west.")
    altitude_m: float = Field(0.0, ge=-500, le=7000, description="Height above sea level.")
    trackers: dict[str, TrackerSpec] = Field(
        {}, description="The trackers by name; with only one, all files are its."
    )
    default_tracker: TrackerSpec | None = Field(
        None, description="Describes every tracker found in the data but not under `trackers`."
    )

    @property
    def has_published_checks(self) -> bool:
        """Whether readings are checked as in the DKASC study, which a later subject decides."""
        return False

    def spec_of(self, tracker: str) -> TrackerSpec | None:
        """Describe a tracker, or give None if the settings say nothing about it."""
        spec = self.trackers.get(tracker, self.default_tracker)
        # Rows that no meter claims move as the site's other trackers do.
        return spec or (next(iter(self.trackers.values()), None) if tracker == ROWS_ALONE else None)

    def spec(self, tracker: str) -> TrackerSpec:
        """Describe a tracker that must be known."""
        if spec := self.spec_of(tracker):
            return spec
        raise UserError(
            f"Tracker {tracker!r} has data but no settings. Describe it in sunvane.toml under the "
            "site's trackers, or give the site a default_tracker."
        )

    @property
    def location(self) -> Location:
        """The site's place, with days that follow its standard time.

        A site with no zone, or one logged in a distant zone such as UTC, gets the whole-hour
        zone of its longitude, so that no solar day is cut in two.
        """
        offset_h = solar_h = self.longitude / 15
        if self.timezone is not None:
            offset_h = _standard_offset(self.timezone) / timedelta(hours=1)
        if self.timezone is None or abs((offset_h - solar_h + 12) % 24 - 12) > MAX_ZONE_ERROR_H:
            offset_h = round(solar_h)
        return Location(self.latitude, self.longitude, self.altitude_m, round(offset_h * 3600))


def _standard_offset(timezone: str) -> timedelta:
    """Take the smaller of the January and July offsets, as summer time only ever adds."""
    seasons = (datetime(2025, month, 1, tzinfo=ZoneInfo(timezone)) for month in (1, 7))
    return min(moment.utcoffset() or timedelta() for moment in seasons)
