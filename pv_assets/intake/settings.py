"""The part of ``[pv.SITE]`` that says how its files are read, where it is and what it has."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field

from pv_assets.intake.presets import PV_PRESETS
from pv_assets.signals import SIGNALS
from pv_assets.tracker import Location, TrackerSpec
from shared.errors import UserError
from shared.reading.signals import columns_block
from shared.settings.site import SiteSettings
from shared.settings.source import Headers, SourceSettings

# Further than this from solar time, a zone's midnight could fall in daylight.
MAX_ZONE_ERROR_H = 3.5


class PvColumns(columns_block(SIGNALS, "tracker")):  # type: ignore[misc]
    """Our name = theirs, or a list of alternatives of which the first found counts.

    ``{tracker}`` in a name, as in ``"{tracker}_Power"``, reads files that hold one
    group of columns per tracker.
    """

    tracker: Headers = Field((), description="Column naming the tracker, where a site has several.")


class PvSource(SourceSettings):
    """How the files of one PV site are to be read."""

    presets = PV_PRESETS

    columns: PvColumns = Field(description="Our column names, each with theirs.")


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

    def spec_of(self, tracker: str) -> TrackerSpec | None:
        """Describe a tracker, or give None if the settings say nothing about it."""
        return self.trackers.get(tracker, self.default_tracker)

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
