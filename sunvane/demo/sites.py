"""Writes the demo's sites into a home: their files and their settings."""

import shutil
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import tomlkit

from pv_assets.simulator import SimulatedField, simulate_field
from shared.errors import UserError
from shared.home import Home, write_atomically
from shared.settings.reading import read_text, read_toml
from sunvane.demo import la_haute_borne, simulated_wind

REAL_FARM = "la_haute_borne"
SIMULATED_FARM = "simulated_farm"
SIMULATED_FIELD = "simulated_field"
HEADER = f"# The Sunvane demo. {la_haute_borne.CREDIT}\n# The other sites are simulated.\n\n"


def write_demo(home: Home, tell: Callable[[str], None], *, simulated_only: bool = False) -> None:
    """Add whichever demo sites the home lacks. A home with sites of its own is left alone."""
    settings = _demo_settings(home)
    writers = {("wind", SIMULATED_FARM): _simulated_farm, ("pv", SIMULATED_FIELD): _simulated_field}
    if not simulated_only:
        writers = {("wind", REAL_FARM): _real_farm} | writers
    for (domain, name), write in writers.items():
        sites = settings.setdefault(domain, tomlkit.table(is_super_table=True))
        if name in sites:
            continue
        tell(f"Preparing {name}…")
        try:
            sites[name] = write(home.inbox / name / "scada")
        except UserError as error:
            tell(f"Leaving out {name}, and running the simulated sites only: {error}")
    write_atomically(home.settings_file, tomlkit.dumps(settings))


def simulated_trackers() -> SimulatedField:
    """Simulate the demo's tracker field; its ``truth`` says which days are stalled."""
    return simulate_field(first_day=date(2023, 1, 1), days=365, mttf_days=30, mttr_days=8)


def _demo_settings(home: Home) -> tomlkit.TOMLDocument:
    """Give the settings of an earlier demo, or new ones."""
    text = read_text(home.settings_file) if home.settings_file.exists() else ""
    if text.startswith(HEADER):
        read_toml(home.settings_file)  # says where an edit broke the file
        return tomlkit.parse(text)
    if any(line.strip() and not line.startswith("#") for line in text.splitlines()):
        raise UserError(f"{home.root} has settings of its own. Give the demo a new folder: --home.")
    return tomlkit.parse(HEADER)


def _real_farm(folder: Path) -> dict[str, Any]:
    source = la_haute_borne.fetch_csv()
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, folder)
    return la_haute_borne.SETTINGS


def _simulated_farm(folder: Path) -> dict[str, Any]:
    folder.mkdir(parents=True, exist_ok=True)
    simulated_wind.as_export(simulated_wind.demo_rows()).write_csv(folder / "simulated.csv")
    return {"train_until": simulated_wind.TRAIN_UNTIL} | simulated_wind.site_settings()


def _simulated_field(folder: Path) -> dict[str, Any]:
    field = simulated_trackers()
    folder.mkdir(parents=True, exist_ok=True)
    field.data.drop("interval_s").write_parquet(folder / "simulated.parquet")
    return {"simulated": True} | field.settings
