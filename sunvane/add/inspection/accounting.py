"""Saying what became of every column of the files that were added."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from shared.reading.notes import shown
from shared.reading.values import shapes
from sunvane.add.inspection import vocabulary
from sunvane.add.inspection.survey import Glance

_MOST_NAMED = 80
_POWER_CLUES = vocabulary.WIND_CLUES["power_kw"]


@dataclass(frozen=True)
class Account:
    """The columns that are used, those left out, and warnings about some of the latter."""

    used: list[str]
    left_out: list[str]
    warnings: list[str]


def account_for(
    tables: Sequence[Glance], read: Collection[str], ruled_out: Mapping[str, str], *, is_wind: bool
) -> Account:
    """Sort the tables' columns, given those that were ``read``."""
    keys = [table.keys[ours] for table in tables for ours in ("tag", "value") if ours in table.keys]
    sampled = [table for table in tables if table.keys or table.numbers.width]
    names = list(
        dict.fromkeys([*keys, *(name for table in sampled for name in table.heading.names)])
    )
    used = [name for name in names if name in read or name in keys]
    left_out = [name for name in names if name not in used]
    unexplained = {name for name in left_out if name not in ruled_out}

    faults: dict[str, list[str]] = {}
    for name in (name for name in left_out if name in ruled_out):
        faults.setdefault(ruled_out[name], []).append(name)
    warnings = [f"{listing(own)}: {fault}." for fault, own in faults.items()]
    numeric = dict.fromkeys(name for table in sampled for name in table.numbers.columns)
    free = [name for name in numeric if name in unexplained]
    # Beside a power that is read, energies and DC powers tell nothing new.
    has_power = vocabulary.candidates(_POWER_CLUES[:1], used)
    power_clues = _POWER_CLUES[:1] if has_power else _POWER_CLUES
    angles = [vocabulary.ANGLE] if is_wind else vocabulary.PV_CLUES["tracker_angle_deg"]
    has_light = is_wind or vocabulary.candidates([vocabulary.IRRADIANCE], used)
    lookalikes = {
        "irradiance": (
            [] if has_light else vocabulary.candidates([vocabulary.IRRADIANCE], free),
            "`columns.ghi_wm2` or `columns.poa_wm2`",
        ),
        "power": (
            [
                *vocabulary.candidates(power_clues, free),
                *(n for t in sampled for n in _like_power(t, used, free)),
            ],
            "`columns.power_kw`, with a placeholder if they are further machines",
        ),
        "an angle": (vocabulary.candidates(angles, free), "`columns`"),
        "a component's temperature": (
            vocabulary.candidates([vocabulary.TEMPERATURE], free) if is_wind else [],
            "`temperatures`",
        ),
    }
    warnings += [
        f"Not read, though they look like {what}: {listing(found)}. To use them, set {key}."
        for what, (found, key) in lookalikes.items()
        if found
    ]
    return Account(used, left_out, warnings)


def _like_power(table: Glance, used: Collection[str], free: Collection[str]) -> list[str]:
    """Find the unread columns that rise and fall with a power that was read, at about its size."""
    read = vocabulary.candidates(
        _POWER_CLUES, [name for name in table.numbers.columns if name in used]
    )
    if not read:
        return []
    power = shapes.readings(table.numbers[read[0]])
    top = shapes.quantile(power, 0.99)
    unnamed = (
        own for own in table.numbers if own.name in free and not vocabulary.is_telling(own.name)
    )
    return [
        own.name
        for own in unnamed
        if 0.2 * top < shapes.quantile(values := shapes.readings(own), 0.99) < 5 * top
        and shapes.rank_correlation(values, power) > 0.9
    ]


def listing(names: Sequence[str]) -> str:
    """Name columns, those of a large family by its first."""
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        alike.setdefault(re.sub(r"\d+", "#", name), []).append(name)
    parts = [
        f"{shown(own[0])} and {len(own) - 1} like it" if own[3:] else ", ".join(map(shown, own))
        for own in alike.values()
    ]
    more = f" and {len(parts) - _MOST_NAMED} more" if parts[_MOST_NAMED:] else ""
    return ", ".join(parts[:_MOST_NAMED]) + more
