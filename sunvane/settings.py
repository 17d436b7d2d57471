"""The whole of sunvane.toml."""

import re
from typing import Self

from pydantic import Field, model_validator

from pv_assets.settings import PvSite
from shared.home import Home
from shared.settings.loading import load_toml
from shared.settings.platform import PlatformSettings
from shared.settings.reading import read_toml
from shared.settings.unused import unused_keys
from wind_assets.settings import WindSite

UNFIT_FOR_A_FOLDER = re.compile(r"^$|^[.\s]|\s$|[/\\\x00-\x1f]")


class Settings(PlatformSettings):
    """Any number of wind and PV sites, each named after its folder in the inbox."""

    wind: dict[str, WindSite] = Field({}, description="Wind farms, by name.")
    pv: dict[str, PvSite] = Field({}, description="Tracking PV plants, by name.")

    @model_validator(mode="after")
    def _names_are_folders(self) -> Self:
        names = [*self.wind, *self.pv]
        for name in names:
            if UNFIT_FOR_A_FOLDER.search(name):
                raise ValueError(f"the site name {name!r} cannot be a folder's name; rename it")
            if [other.casefold() for other in names].count(name.casefold()) > 1:
                raise ValueError(f"two sites are called {name!r} and would share one inbox folder")
        return self


def load_settings(home: Home) -> Settings:
    """Read a home's settings, or raise an error that lists what to fix."""
    return load_toml(home.open().settings_file, Settings)


def setting_warnings(home: Home) -> list[str]:
    """Say which keys of a home's settings have no effect, and why."""
    by_reason: dict[str, list[str]] = {}
    for key, reason in unused_keys(load_settings(home), read_toml(home.settings_file)):
        by_reason.setdefault(reason, []).append(key)
    return [
        f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect: {reason}."
        for reason, keys in by_reason.items()
    ]
