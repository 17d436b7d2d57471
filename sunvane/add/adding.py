"""Adding files to a site: inspect them, settle the settings, then copy them in."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shared.errors import SettingsError, UserError
from shared.home import Home
from shared.pipeline.files import FILES
from shared.reading import headers
from shared.reading.notes import Reading
from shared.reading.values.ownership import evident_name
from sunvane.add.draft import GIVEN, Draft, Key, read_document, write_draft
from sunvane.add.drafting import KINDS, PV, WIND, Drafter, Held, Kind
from sunvane.add.inspection import columns
from sunvane.add.inspection.accounting import Account, account_for
from sunvane.add.inspection.samples import samples_of
from sunvane.add.inspection.survey import Glance, Survey, survey_files
from sunvane.add.placing import Place, copy_in, evident_unit, undated
from sunvane.add.questions import KIND
from sunvane.assembly import build_pipeline
from sunvane.initial import create_home
from sunvane.settings import UNFIT_FOR_A_FOLDER, load_settings

_UNIT_NAME = re.compile(r"\w[^/\\=\x00-\x1f]{0,99}")
_PV_KEYS = {("mount",), ("latitude",), ("columns", "ghi_wm2"), ("columns", "poa_wm2")}
_TRACKER_KEYS = (("mount",), ("rated_power_kw",))


@dataclass(frozen=True)
class Request:
    """What the user asked for; ``given`` holds the settings that came as flags."""

    files: Sequence[Path]
    site: str
    kind: str | None = None
    folder: str | None = None
    unit: str | None = None
    given: Mapping[Key, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Added:
    """One file in the inbox, with the rows that it will give."""

    place: Place
    target: Path
    is_new: bool
    reading: Reading


@dataclass
class Outcome:
    """What was done, and why any file was left out."""

    kind: Kind
    draft: Draft
    added: list[Added] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    account: Account | None = None


def add_files(request: Request, home: Home) -> Outcome:
    """Add the files that can be read. Nothing is written while a question is open."""
    sites = _known_sites(home)
    _check_names(request, sites)
    known = sites.get(request.site)
    document = read_document(home.settings_file).unwrap()
    draft = Draft(document[known.name][request.site] if known else {})
    tracker_keys = {key[0]: request.given[key] for key in _TRACKER_KEYS if key in request.given}
    for key, value in request.given.items():
        if key not in _TRACKER_KEYS:
            draft.put(key, value, GIVEN)
        # A tracker that `--set` begins to describe takes the rest from the flags.
        for name in tracker_keys if key[0] in ("trackers", "default_tracker") else ():
            if (*key[:-1], name) not in request.given:
                draft.offer((*key[:-1], name), tracker_keys[name], GIVEN)

    presets = [preset for kind in KINDS.values() for preset in kind.model.presets.values()]
    surveys, refusals = survey_files(request.files, draft.values, presets, home.settings_file)
    tables = [
        t for s in surveys if "scada" in _folders(s, request) for t in s.measurements or s.tables
    ]
    kind = _kind(request, known, tables, draft)
    outcome = Outcome(kind, draft, refusals=refusals)
    if not surveys:
        return outcome
    is_new = not (draft.get("columns") or draft.get("preset")) or not known
    has_tickets = kind is PV and any("failures" in _folders(found, request) for found in surveys)
    if not known and not (tables or has_tickets) and draft.get("preset") is None:
        raise UserError(f"Site {request.site} is new, so add a file of its measurements first.")
    if kind is WIND:
        for name, value in tracker_keys.items():
            draft.put((name,), value, GIVEN)

    drafter = Drafter(kind, draft, home.settings_file, _held(home, request.site) if known else ())
    if not is_new:
        drafter.extend_columns(tables)
    else:
        drafter.map_columns(tables)
    places = [place for found in surveys for place in _places(found, request, drafter)]
    if kind is PV or draft.reasons:
        drafter.rate(places, tracker_keys)
    draft.require_answers()

    readings = drafter.read_all(places, is_final=True)
    sound = {place: read for place, read in readings.items() if isinstance(read, Reading)}
    refusals += [str(read) for read in readings.values() if isinstance(read, UserError)]
    if sound:
        draft.require_answers()
        create_home(home)
        write_draft(home.settings_file, (kind.name, request.site), draft)
    for place, reading in sound.items():
        outcome.added.append(Added(place, *copy_in(place, home.inbox / request.site), reading))
    read = {header for reading in sound.values() for header in reading.headers}
    paths = {place.path for place in sound}
    tables = [table for found in surveys if found.path in paths for table in found.tables]
    outcome.account = account_for(tables, read, drafter.ruled_out, is_wind=kind is WIND)
    return outcome


def _held(home: Home, site: str) -> list[Held]:
    """List what the site's files hold, as far as a run has read them."""
    with build_pipeline(home).open_lake() as lake:
        files = lake.read(FILES, among={"site": [site], "folder": ["scada"]}).sort("arrival")
    rows = files.drop_nulls("units").select("units", "first_day", "last_day").rows()
    return [(json.loads(units), first_day, last_day) for units, first_day, last_day in rows]


def _known_sites(home: Home) -> dict[str, Kind]:
    if not home.settings_file.exists():
        return {}
    settings = load_settings(home)
    return {name: kind for kind in KINDS.values() for name in settings.sites(kind.name)}


def _check_names(request: Request, sites: Collection[str]) -> None:
    if UNFIT_FOR_A_FOLDER.search(request.site):
        raise SettingsError(f"{request.site!r} cannot be a folder's name, so not a site's either.")
    for name in sites:
        if name != request.site and name.casefold() == request.site.casefold():
            raise SettingsError(
                f"There is a site {name!r} already. Spell it so, or choose another."
            )
    if request.unit is not None and not _UNIT_NAME.fullmatch(request.unit):
        raise SettingsError(
            f"{request.unit!r} cannot name a turbine or tracker. Start with a letter or digit, "
            "and use no slash or equals sign."
        )


def _folders(found: Survey, request: Request) -> list[str]:
    return [request.folder] if request.folder else found.folders


def _kind(request: Request, known: Kind | None, tables: Sequence[Glance], draft: Draft) -> Kind:
    if known and request.kind not in (None, known.name):
        raise SettingsError(f"{request.site} is a {known.name} site. Choose another name.")
    if known or request.kind:
        return known or KINDS[str(request.kind)]
    for kind in KINDS.values():
        if request.given.get(("preset",)) in kind.model.presets or columns.recognise_preset(
            kind.model.presets, tables
        ):
            return kind
    if _PV_KEYS & set(request.given):
        return PV
    if shown := columns.technology_of(samples_of(tables)):
        return KINDS[shown]
    if not tables or draft.get("columns", "wind_speed_ms"):
        return WIND
    asked = Draft()
    asked.ask(("kind",), KIND)
    asked.require_answers()
    return KINDS[asked.get("kind")]


def _places(found: Survey, request: Request, drafter: Drafter) -> list[Place]:
    return [
        Place(
            found.path,
            folder,
            request.unit or (_unit_folder(found, drafter) if folder == "scada" else None),
        )
        for folder in _folders(found, request)
    ]


def _unit_folder(found: Survey, drafter: Drafter) -> str | None:
    """Name the sub-folder that keeps a file with its unit, if nothing in it does."""
    site = drafter.site()
    tables = found.measurements or found.tables
    names = [name for table in tables for name in table.heading.names]
    if (
        len({undated(table.member) for table in tables}) > 1
        or any(table.names_its_unit for table in tables)
        or headers.find(getattr(site.columns, drafter.kind.noun), names)
        or any(map(headers.is_pattern, site.columns.power_kw))
    ):
        return None
    evident = evident_unit(found.path)
    if not headers.find([*site.columns.power_kw, *site.columns.tag], names):
        return evident
    declared = list(drafter.draft.get("trackers") or {})
    if len(declared) == 1 and not (evident and evident_name(declared[0])):
        return declared[0] if _UNIT_NAME.fullmatch(declared[0]) else None
    return evident or undated(found.path.name) or "1"
