"""Working out a site's settings from its files, asking only what they cannot tell."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from pv_assets.intake import read as pv_read
from pv_assets.settings import PvSite
from pv_assets.signals import SIGNALS as PV_SIGNALS
from shared.errors import UserError
from shared.reading import headers
from shared.reading.isolation import read_isolated
from shared.reading.notes import Reading, SettingNeededError
from shared.reading.roster import Roster, gather_roster
from shared.reading.units import is_iec_power, stated_unit
from shared.settings.loading import validate
from shared.settings.source import SourceSettings, listed
from sunvane.add import sizing
from sunvane.add.draft import Draft
from sunvane.add.inspection import columns, families
from sunvane.add.inspection.guess import POWER, Guess
from sunvane.add.inspection.samples import samples_of
from sunvane.add.inspection.survey import Glance
from sunvane.add.placing import Place
from sunvane.add.questions import QUESTIONS, column_question
from wind_assets.intake import read as wind_read
from wind_assets.settings import WindSite
from wind_assets.signals import SIGNALS as WIND_SIGNALS

_BY_NAME = "guessed from the headers and values"
_BY_VALUE = "guessed from the values"

Held = tuple[Sequence[str], Any, Any]
"""What a file of measurements adds to the roster: its units with power, and its span of days."""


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
    read_file: Callable[[Path, Any, str, str | None, Roster], Reading]
    needed_columns: Sequence[str]
    stand_ins: Mapping[str, Any]


WIND = Kind(
    "wind",
    "turbine",
    WindSite,
    wind_read.read_file,
    ("timestamp", "power_kw", "wind_speed_ms"),
    {"rated_power_kw": 2000},
)
PV = Kind(
    "pv",
    "tracker",
    PvSite,
    pv_read.read_file,
    ("timestamp", "power_kw"),
    {"default_tracker": {"mount": "dual_axis", "rated_power_kw": 1}},
)
KINDS = {kind.name: kind for kind in (WIND, PV)}


@dataclass
class Drafter:
    """Fills a draft step by step, reading the files as `sunvane run` will.

    Attributes
    ----------
    held, roster
        What the site's earlier files hold, and its units as the last reading showed them.
    ruled_out
        Headers that proposed a signal, with what their values say against it.
    power
        The column of power, while its unit is open.
    settled_quantities
        Those that the site's earlier files have, and whose units therefore stay.
    """

    kind: Kind
    draft: Draft
    settings_file: Path
    held: Sequence[Held] = ()
    roster: Roster | None = None
    ruled_out: dict[str, str] = field(default_factory=dict)
    power: sizing.PowerColumn | None = None
    settled_quantities: set[str | None] = field(default_factory=set)

    def site(self, *, is_final: bool = False) -> Any:
        """Validate the draft; until it is final, stand-ins fill its gaps."""
        values = self.draft.with_defaults({} if is_final else self.kind.stand_ins)
        return validate(values, self.kind.model, self.settings_file)

    def map_columns(self, tables: Sequence[Glance]) -> None:
        """Recognise a preset or work out the columns, and ask for those still needed."""
        draft, kind = self.draft, self.kind
        if preset := columns.recognise_preset(kind.model.presets, tables):
            draft.offer(("preset",), preset, "recognised from the headers")
        filled = kind.model.presets.get(draft.get("preset"), {})
        for key in ("latitude", "longitude") if kind is PV else ():
            if key not in filled:
                draft.ask((key,), QUESTIONS[key])
        if not tables:
            return
        guesses = self._guess(tables, filled.get("columns", {}))
        if not filled and self._ask_for_columns(guesses, tables):
            guesses = self._guess(tables, {})
        names = [name for table in tables for name in table.heading.names]
        for ours, theirs in self._merged([guess.columns for guess in guesses]).items():
            ours = kind.noun if ours == "unit" else ours
            is_covered = headers.find(listed(filled.get("columns", {}).get(ours, ())), names)
            if not (is_covered or (filled and ours != kind.noun)):
                draft.offer(("columns", ours), theirs if theirs[1:] else theirs[0], _BY_NAME)
        if not filled:
            self._follow(guesses)

    def extend_columns(self, tables: Sequence[Glance]) -> None:
        """Teach a known site a new layout, such as its weather's, by adding to its column names.

        Power is taken only if its header states a unit, as the site's ``units`` hold for all files.
        """
        site = self.site()
        mapped = {ours: names for ours, names in site.columns if names}

        def is_in(table: Glance, ours: str) -> bool:
            names, own = table.heading.names, mapped.get(ours, ())
            patterns = filter(headers.is_pattern, own)
            return bool(headers.find(own, names)) or any(
                headers.units_named(p, names) for p in patterns
            )

        new = [table for table in tables if not (is_in(table, POWER) and is_in(table, "timestamp"))]
        latitude = site.latitude if self.kind is PV else None
        for sample in samples_of(new):
            guess = columns.guess_columns(sample, {}, latitude)
            found = {
                self.kind.noun if ours == "unit" else ours: theirs
                for ours, theirs in guess.columns.items()
            }
            found = {
                ours: self._spelt(theirs)
                for ours, theirs in found.items()
                if not is_in(sample.glance, ours)
            }
            is_unclear = POWER in found and (
                site.units.power
                or not stated_unit(sample.labels[guess.columns[POWER]], "", "power")
                or sample.is_counter(guess.columns[POWER])
            )
            if is_unclear or guess.unsure.get(POWER):
                continue
            for ours, theirs in found.items():
                names = mapped[ours] = (*mapped.get(ours, ()), theirs)
                self.draft.put(("columns", ours), list(names) if names[1:] else theirs, _BY_NAME)
            self.ruled_out |= guess.ruled_out
            self.draft.warnings += guess.warnings
        self.settled_quantities = {
            signal.quantity
            for name, signal in (PV_SIGNALS | WIND_SIGNALS).items()
            if getattr(site.columns, name, ())
        }

    def _guess(self, tables: Sequence[Glance], preset: Mapping[str, Any]) -> list[Guess]:
        given = {**preset, **(self.draft.get("columns") or {})}
        latitude = (self.draft.get("latitude") or 0.0) if self.kind is PV else None
        samples = samples_of(tables, listed(given.get(POWER, ())))
        return [columns.guess_columns(sample, given, latitude) for sample in samples]

    def _spelt(self, name: str) -> str:
        return name.replace(families.PLACEHOLDER, f"{{{self.kind.noun}}}")

    def _merged(self, mappings: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
        """Join the layouts' names for each thing, as alternatives."""
        merged: dict[str, list[str]] = {}
        for ours, theirs in (item for mapping in mappings for item in mapping.items()):
            names = [*merged.get(ours, []), *map(self._spelt, listed(theirs))]
            merged[ours] = list(dict.fromkeys(names))
        return merged

    def _ask_for_columns(self, guesses: Sequence[Guess], tables: Sequence[Glance]) -> bool:
        """Ask for the needed columns that are open, and tell whether any was."""
        found = {ours for guess in guesses for ours in guess.columns}
        found |= {*(self.draft.get("columns") or ()), *(ours for t in tables for ours in t.keys)}
        found |= (
            {POWER}
            if found & {"row_angle_deg", "tracker_angle_deg"}
            and not any(g.unsure.get(POWER) for g in guesses)
            else set()
        )
        likely = self._merged([guess.unsure for guess in guesses])
        names = [name for table in tables for name in table.heading.names]
        asked_before = len(self.draft.unanswered)
        lacking = [ours for ours in self.kind.needed_columns if ours not in found]
        for ours in lacking:
            self.draft.ask(("columns", ours), column_question(ours, names, likely.get(ours, ())))
        if len(self.draft.unanswered) > asked_before:
            self.draft.require_answers()
        return bool(lacking)

    def _follow(self, guesses: Sequence[Guess]) -> None:
        """Set what follows from the columns that were chosen."""
        draft = self.draft
        if draft.get("temperatures") is None:
            for component, names in self._merged([guess.temperatures for guess in guesses]).items():
                draft.put(("temperatures", component), names, _BY_NAME)
        for own in guesses:
            self.ruled_out |= own.ruled_out
            draft.warnings += own.warnings
        guess = next((own for own in guesses if own.columns.get(POWER) in own.sample.columns), None)
        if guess is None or (timing := guess.sample.glance.timing) is None:
            return
        sample, name = guess.sample, guess.columns[POWER]
        if timing.marks_end:
            draft.offer(("timestamps_mark",), "end", _BY_NAME)
        if name in sample.families:
            mapped = {
                h for own in guesses for n in own.columns.values() for h in own.sample.headers_of(n)
            }
            every = dict.fromkeys(n for own in guesses for n in own.sample.glance.heading.names)
            strangers = [n for n in every if n not in mapped and headers.units_named(name, [n])]
            if strangers:
                draft.offer(
                    ("ignored_columns",), strangers, f"they are no {self.kind.noun}'s power"
                )
        if draft.get("units", "power") is None:
            interval_s = 60 * (draft.get("interval_minutes") or 0) or timing.step_s or 600
            label = re.sub(r"[\s_]+\(?\d+\)?$", "", sample.labels[name])
            self.power = sizing.PowerColumn(label, interval_s, sample.is_counter(name))
            # The reader finds a unit only at the very end of a header.
            is_unit_hidden = self.power.stated != stated_unit(sample.labels[name], "", "power")
            if self.power.is_counter or is_unit_hidden or is_iec_power(label):
                draft.put(("units", "power"), self.power.read_as, _BY_VALUE)

    def read_all(
        self, places: Sequence[Place], *, is_final: bool = False
    ) -> dict[Place, Reading | UserError]:
        """Read files as one site's, asking for any setting that they turn out to need."""
        first = self.roster or gather_roster(self.held)
        readings = {place: self._read_one(place, first, is_final=is_final) for place in places}
        held: list[Held] = [
            (read.units, read.rows["ts"].dt.date().min(), read.rows["ts"].dt.date().max())
            for place, read in readings.items()
            if place.folder == "scada" and isinstance(read, Reading)
        ]
        roster = self.roster = gather_roster([*self.held, *held])
        for place, read in readings.items() if roster != first else ():
            if isinstance(read, Reading) and (
                read.needs_roster or any(roster.spellings[u] != u for u in read.units)
            ):
                readings[place] = self._read_one(place, roster, is_final=is_final)
        return readings

    def _read_one(self, place: Place, roster: Roster, *, is_final: bool) -> Reading | UserError:
        while True:
            site = self.site(is_final=is_final)
            try:
                arguments = site, place.folder, place.subfolder, roster
                return read_isolated(self.kind.read_file, place.path, *arguments)
            except SettingNeededError as error:
                if self.draft.get(error.setting) is not None:
                    return error
                self.draft.ask((error.setting,), QUESTIONS[error.setting])
            except UserError as error:
                return error

    def _measure(self, places: Sequence[Place]) -> pl.DataFrame | None:
        """Return the rows of the measurement files that can be read, if any can."""
        readings = self.read_all([place for place in places if place.folder == "scada"]).values()
        frames = [reading.rows for reading in readings if isinstance(reading, Reading)]
        no_power = pl.DataFrame(schema={POWER: pl.Float64, "tracker_angle_deg": pl.Float64})
        return pl.concat([*frames, no_power], how="diagonal") if frames else None

    def rate(self, places: Sequence[Place], given: Mapping[str, Any]) -> None:
        """Settle the units and ratings that are open. ``given`` describes new trackers."""
        draft, is_wind = self.draft, self.kind is WIND
        tracker_keys = Draft(dict(given), unanswered=draft.unanswered)
        rows, units = self._measure(places), dict(draft.get("units") or {})
        if rows is not None:
            sizing.settle_other_units(draft, rows, self.settled_quantities, is_turbine=is_wind)
            if self.power and is_wind:
                sizing.settle_turbine_power(draft, rows, self.power)
            elif self.power:
                sizing.settle_tracker_power(draft, rows, self.power, tracker_keys)
            if (draft.get("units") or {}) != units:
                rows = self._measure(places)
        is_share = (self.site().units.power or (self.power and self.power.stated)) in sizing.SHARES
        if is_wind:
            sizing.rate_turbines(draft, None if is_share else rows)
        elif rows is not None and draft.get("default_tracker") is None:
            sizing.declare_trackers(draft, rows, tracker_keys, is_share=is_share)
