"""Working out a site's settings from its files, asking only what they cannot tell."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pv_assets.intake import read as pv_read
from pv_assets.settings import PvSite
from shared.errors import UserError
from shared.reading import headers
from shared.reading.isolation import read_isolated
from shared.reading.notes import Reading, SettingNeededError
from shared.reading.units import UNITS, stated_unit
from shared.settings.loading import validate
from shared.settings.source import SourceSettings, listed
from sunvane.add import columns, ratings, vocabulary
from sunvane.add.draft import GIVEN, Draft
from sunvane.add.placing import Place
from sunvane.add.questions import QUESTIONS, column_question
from sunvane.add.survey import Glance
from wind_assets.intake import read as wind_read
from wind_assets.settings import WindSite

_BY_NAME = "guessed from the headers and values"
_BY_SIZE = "guessed from the size of the values"
_SHARES_OF_RATING = [name for name, unit in UNITS["power"].items() if unit.is_share]


@dataclass(frozen=True)
class Kind:
    """What differs between drafting a wind site and a PV site.

    Attributes
    ----------
    stand_ins
        Keys that let files be read before the real ones are known.
    """

    name: str
    noun: str
    model: type[SourceSettings]
    read_file: Callable[[Path, Any, str, str | None], Reading]
    clues: Mapping[str, Sequence[vocabulary.Clue]]
    needed_columns: Sequence[str]
    stand_ins: Mapping[str, Any]


WIND = Kind(
    "wind",
    "turbine",
    WindSite,
    wind_read.read_file,
    vocabulary.WIND_CLUES,
    ("timestamp", "power_kw", "wind_speed_ms"),
    {"rated_power_kw": 2000},
)
PV = Kind(
    "pv",
    "tracker",
    PvSite,
    pv_read.read_file,
    vocabulary.PV_CLUES,
    ("timestamp", "power_kw", "ghi_wm2"),
    {"default_tracker": {"mount": "dual_axis", "rated_power_kw": 1}},
)
KINDS = {kind.name: kind for kind in (WIND, PV)}


@dataclass
class Drafter:
    """Fills a draft step by step, reading the files as `sunvane run` will."""

    kind: Kind
    draft: Draft
    settings_file: Path

    def site(self, *, is_final: bool = False) -> Any:
        """Validate the draft; until it is final, stand-ins fill its gaps."""
        values = self.draft.with_defaults({} if is_final else self.kind.stand_ins)
        return validate(values, self.kind.model, self.settings_file)

    def map_columns(self, tables: Sequence[Glance]) -> None:
        """Recognise a preset or guess the columns, and ask for those still needed."""
        draft, kind = self.draft, self.kind
        if preset := columns.recognise_preset(kind.model.presets, tables):
            draft.offer(("preset",), preset, "recognised from the headers")
        filled = kind.model.presets.get(draft.get("preset"), {})
        guessed = columns.guess_columns(tables, kind.clues, kind.noun)
        names = [name for table in tables for name in table.heading.names]
        given = draft.get("columns") or {}
        for ours, theirs in guessed.items():
            offered = listed(filled.get("columns", {}).get(ours, ()))
            is_covered = headers.find(offered, names) or (filled and ours != kind.noun)
            if not is_covered and theirs not in given.values():
                draft.offer(("columns", ours), theirs, _BY_NAME)
        if not filled:
            self._ask_for_columns(names)
        if kind is WIND and not filled and draft.get("temperatures") is None:
            taken = [name for name in draft.get("columns").values() if isinstance(name, str)]
            for component, found in columns.guess_temperatures(tables, taken).items():
                draft.put(("temperatures", component), found, _BY_NAME)
        for key in ("latitude", "longitude") if kind is PV else ():
            if key not in filled:
                draft.ask((key,), QUESTIONS[key])

    def _ask_for_columns(self, names: Sequence[str]) -> None:
        asked_before = len(self.draft.unanswered)
        for ours in self.kind.needed_columns:
            self.draft.ask(("columns", ours), column_question(ours, names))
        if len(self.draft.unanswered) > asked_before:
            self.draft.require_answers()

    def read(self, place: Place, *, is_final: bool = False) -> Reading | UserError:
        """Read a file, asking for any setting that it turns out to need."""
        while True:
            site = self.site(is_final=is_final)
            try:
                read_file = self.kind.read_file
                return read_isolated(read_file, place.path, site, place.folder, place.subfolder)
            except SettingNeededError as error:
                if self.draft.get(error.setting) is not None:
                    return error
                self.draft.ask((error.setting,), QUESTIONS[error.setting])
            except UserError as error:
                return error

    def measure(self, places: Sequence[Place]) -> pl.DataFrame | None:
        """Return the rows of the measurement files that can be read, if any has power."""
        readings = (self.read(place) for place in places if place.folder == "scada")
        frames = [reading.rows for reading in readings if isinstance(reading, Reading)]
        has_power = any("power_kw" in frame for frame in frames)
        return pl.concat(frames, how="diagonal") if has_power else None

    def guess_units(
        self, rows: pl.DataFrame, tables: Sequence[Glance], rating_kw: float | None
    ) -> bool:
        """Set the units that no header states and that are not ours; tell if any was."""
        site = self.site()
        guessed = ratings.guess_units(rows)
        power = [headers.without_placeholder(name) for name in site.columns.power_kw]
        units_below = [
            table.heading.unit_below(at)
            for table in tables
            for at in headers.find(power, table.heading.names)
        ]
        if not any(stated_unit(n, below, "power") for n in power for below in ["", *units_below]):
            is_energy = vocabulary.ENERGY.fits(power[0])
            unit = ratings.guess_power_unit(rows, self.kind.noun, rating_kw, is_energy=is_energy)
            guessed |= {"power": unit} if unit != "kW" else {}
        unset = {name: unit for name, unit in guessed.items() if not getattr(site.units, name)}
        for quantity, unit in unset.items():
            self.draft.put(("units", quantity), unit, _BY_SIZE)
        return bool(unset)

    def rate_turbines(self, rows: pl.DataFrame | None) -> None:
        """Set the site's rating, and that of each turbine which differs from it."""
        draft, key = self.draft, ("rated_power_kw",)
        is_share = self.site().units.power in _SHARES_OF_RATING
        found = {} if rows is None or is_share else ratings.turbine_ratings(rows)
        if found and draft.get(*key) is None:
            reason = "guessed from where power levels off; check it"
            draft.put(key, statistics.median_high(found.values()), reason)
            for name, rating_kw in ratings.odd_ones(found, draft.get(*key)).items():
                draft.offer(("turbines", name, *key), rating_kw, reason)
        draft.ask(key, QUESTIONS["rated_power_kw"])

    def declare_trackers(self, rows: pl.DataFrame | None, given: Mapping[str, Any]) -> None:
        """Declare each tracker that is new, with the ``given`` mount and rating if any."""
        draft = self.draft
        if rows is None or draft.get("default_tracker") is not None:
            return
        shared = Draft(dict(given), unanswered=draft.unanswered)
        for name, peak_kw in ratings.tracker_ratings(rows).items():
            if draft.get("trackers", name) is not None:
                continue
            shared.ask(("mount",), QUESTIONS["mount"])
            draft.put(("trackers", name, "mount"), shared.get("mount"), GIVEN)
            key = ("trackers", name, "rated_power_kw")
            is_share = draft.get("units", "power") in _SHARES_OF_RATING
            if peak_kw and not is_share and "rated_power_kw" not in given:
                draft.put(key, peak_kw, "guessed from the peak power; put the DC rating")
            else:
                shared.ask(("rated_power_kw",), QUESTIONS["rated_power_kw"])
                draft.put(key, shared.get("rated_power_kw"), GIVEN)
