"""Adding files to a site: inspect them, settle the settings, then copy them in."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shared.errors import SettingsError, UserError
from shared.home import Home
from shared.reading import headers
from shared.reading.notes import Reading
from shared.reading.values.ownership import evident_name
from sunvane.add import columns
from sunvane.add.draft import GIVEN, Draft, Key, read_document, write_draft
from sunvane.add.drafting import KINDS, PV, WIND, Drafter, Kind
from sunvane.add.placing import Place, copy_in, evident_unit, undated
from sunvane.add.survey import Glance, Survey, survey_files
from sunvane.initial import create_home
from sunvane.settings import UNFIT_FOR_A_FOLDER, load_settings

_UNIT_NAME = re.compile(r"\w[^/\\=\x00-\x1f]{0,99}")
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

    presets = [preset for kind in KINDS.values() for preset in kind.model.presets.values()]
    surveys, refusals = survey_files(request.files, draft.values, presets, home.settings_file)
    tables = [
        t for s in surveys if "scada" in _folders(s, request) for t in s.measurements or s.tables
    ]
    kind = _kind(request, known, tables)
    outcome = Outcome(kind, draft, refusals=refusals)
    if not surveys:
        return outcome
    if not known and not tables and draft.get("preset") is None:
        raise UserError(f"Site {request.site} is new, so add a file of its measurements first.")
    if kind is WIND:
        for name, value in tracker_keys.items():
            draft.put((name,), value, GIVEN)

    drafter = Drafter(kind, draft, home.settings_file)
    if not known:
        drafter.map_columns(tables)
    places = [place for found in surveys for place in _places(found, request, drafter)]
    if not known or kind is PV:
        _rate(drafter, places, [] if known else tables, tracker_keys)

    readings = {place: drafter.read(place, is_final=True) for place in places}
    sound = {place: read for place, read in readings.items() if isinstance(read, Reading)}
    refusals += [str(read) for read in readings.values() if isinstance(read, UserError)]
    if sound:
        draft.require_answers()
        create_home(home)
        write_draft(home.settings_file, (kind.name, request.site), draft)
    for place, reading in sound.items():
        outcome.added.append(Added(place, *copy_in(place, home.inbox / request.site), reading))
    return outcome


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


def _kind(request: Request, known: Kind | None, tables: Sequence[Glance]) -> Kind:
    if known and request.kind not in (None, known.name):
        raise SettingsError(f"{request.site} is a {known.name} site. Choose another name.")
    if known or request.kind:
        return known or KINDS[str(request.kind)]
    is_solar = (
        request.given.get(("preset",)) in PV.model.presets
        or {("mount",), ("columns", "ghi_wm2")} & set(request.given)
        or columns.looks_solar(tables)
    )
    return PV if is_solar else WIND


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
    if not headers.find(site.columns.power_kw, names):
        return evident
    declared = list(drafter.draft.get("trackers") or {})
    if len(declared) == 1 and not (evident and evident_name(declared[0])):
        return declared[0] if _UNIT_NAME.fullmatch(declared[0]) else None
    return evident or undated(found.path.name) or "1"


def _rate(
    drafter: Drafter, places: Sequence[Place], tables: Sequence[Glance], given: Mapping[str, Any]
) -> None:
    """Settle the ratings and, from the ``tables`` of a new site, the units."""
    rows = drafter.measure(places)
    if (
        rows is not None
        and tables
        and drafter.guess_units(rows, tables, given.get("rated_power_kw"))
    ):
        rows = drafter.measure(places)
    if drafter.kind is WIND:
        drafter.rate_turbines(rows)
    else:
        drafter.declare_trackers(rows, given)
