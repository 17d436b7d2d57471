"""Finding a site's mapped columns in one table of measurements."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from shared.errors import UserError
from shared.reading import headers, limits
from shared.reading.notes import NotThisKindError, shown, some
from shared.reading.signals import POWER, Layout, Signal
from shared.settings.source import listed

_MISTYPED_SIMILARITY = 0.75
# A needed column that has been renamed outright still tends to say what it is.
_TELLING_WORDS = {
    "power_kw": r"(?<!reactive)(power|pwr|leistung)(?!factor|density)|kw$",
    "wind_speed_ms": r"windspeed|windgeschw|^wind(ms)?$",
    "ghi_wm2": r"^ghi|globalhor",
}
_LIKE_POWER = rf"{_TELLING_WORDS[POWER]}|pac|pow|inv"


@dataclass(frozen=True)
class Match:
    """Where a table has the columns that the settings map.

    Attributes
    ----------
    keys
        Positions of ``written`` (the timestamp), and of ``time`` and ``unit`` if any.
    groups
        Positions of the signals: for each unit with its own columns, else for None.
    lacking
        What to say of each signal that it lacks, unless another table has it.
    rows
        Positions of rows' angles, each with its tracker if the header names one, and its row.
    """

    keys: dict[str, int]
    groups: dict[str | None, dict[str, int]]
    warnings: list[str]
    lacking: dict[str, str]
    rows: dict[int, tuple[str | None, str]]


def position(setting: str, names: Sequence[str], found_in: Sequence[str]) -> int | None:
    """Return the one column that a setting means, or None if there is none."""
    found = headers.find(names, found_in)
    if len(found) > 1:
        raise UserError(
            f"columns {found[0] + 1} and {found[1] + 1} are both called "
            f"{found_in[found[0]]!r}, so `{setting}` could mean either. Rename one."
        )
    return found[0] if found else None


def absence(setting: str, names: Sequence[str], found_in: Sequence[str]) -> str:
    """Say that a setting's column is absent, and which header is most like it."""
    text = f"no column {' or '.join(map(repr, names[:3]))} (`{setting}`)"
    nearest = headers.nearest(names, found_in)
    return f"{text}; its nearest header is {nearest[:100]!r}" if nearest else text


def key_positions(found_in: Sequence[str], layout: Layout) -> dict[str, int]:
    """Find the columns that tell rows apart: ``written``, ``time`` and ``unit``."""
    found = {
        "written": position("columns.timestamp", layout.columns.timestamp, found_in),
        "time": position("columns.time", layout.columns.time, found_in),
        "unit": position(f"columns.{layout.fleet.noun}", layout.fleet.headers, found_in),
    }
    return {name: at for name, at in found.items() if at is not None}


def match_columns(found_in: Sequence[str], layout: Layout) -> Match:
    """Find the mapped columns, refusing a table in which a needed one is mistyped."""
    columns, fleet = layout.columns, layout.fleet
    ignored = {
        at for name in layout.source.ignored_columns for at in headers.find([name], found_in)
    }
    keys = key_positions(found_in, layout)
    taken = {*keys.values(), *_signal_positions(layout.signals, None, found_in).values(), *ignored}
    rows = {
        at: names
        for pattern in layout.row_patterns
        for at, names in headers.rows_named(pattern, found_in).items()
        if at not in taken
    }
    taken |= rows.keys()
    free = [name for at, name in enumerate(found_in) if at not in taken]
    groups = {
        unit: _signal_positions(layout.signals, unit, found_in)
        for unit in _grouped_units(layout, free) or [None]
    }
    present = {name for group in groups.values() for name in group}
    used = {*taken, *(at for group in groups.values() for at in group.values())}
    unused = [name for at, name in enumerate(found_in) if at not in used]

    refusal = UserError if present else NotThisKindError
    if "written" not in keys:
        raise refusal(_correct("columns.timestamp", columns.timestamp, unused))
    if "unit" not in keys and (near := _mistyped(fleet.headers, unused)):
        raise refusal(_correct(f"columns.{fleet.noun}", fleet.headers, [near]))
    absent = [signal for signal in layout.signals if signal.name not in present]
    lacking = {}
    for signal in (signal for signal in absent if signal.is_required):
        near = _mistyped(signal.headers, unused) or _renamed(signal, unused)
        if near or not (present or rows):
            raise refusal(_correct(signal.setting, signal.headers, [near] if near else unused))
        missing = absence(signal.setting, signal.headers, unused)
        lacking[signal.name] = f"It has {missing}. Another file must bring those values."
    if not (present or rows):
        raise refusal("it has none of the columns that the settings map.")
    lacking |= _optional_warnings(absent, present, layout, unused)
    powers = [found_in[group[POWER]] for group in groups.values() if POWER in group]
    return Match(keys, groups, _sibling_warnings(powers, unused), lacking, rows)


def _sibling_warnings(powers: Sequence[str], unused: Sequence[str]) -> list[str]:
    """Name the unread columns that differ from one of power only in their numbers."""
    shapes = {
        re.sub(r"\d+", "#", name) for name in powers if re.search(_LIKE_POWER, headers.key(name))
    }
    if siblings := [name for name in unused if re.sub(r"\d+", "#", name) in shapes]:
        return [
            f"Not read, though named like {shown(powers[0])}: {some(siblings)}. Put a "
            "placeholder in `columns.power_kw`, or list them under `ignored_columns`."
        ]
    return []


def _correct(setting: str, names: Sequence[str], found_in: Sequence[str]) -> str:
    return f"it has {absence(setting, names, found_in)}. Correct the setting or the header."


def _mistyped(names: Sequence[str], unused: Sequence[str]) -> str | None:
    return headers.nearest(names, unused, similarity=_MISTYPED_SIMILARITY)


def _renamed(signal: Signal, unused: Sequence[str]) -> str | None:
    telling = (name for name in unused if re.search(_TELLING_WORDS[signal.name], headers.key(name)))
    return headers.nearest(signal.headers, telling)


def _optional_warnings(
    absent: Sequence[Signal], present: set[str], layout: Layout, unused: Sequence[str]
) -> dict[str, str]:
    """Name the absent columns that the user, and not a preset, has mapped."""
    if POWER not in present:
        return {}
    preset = layout.source.presets.get(layout.source.preset or "", {})
    warnings = {}
    for signal in absent:
        table, _, name = signal.setting.partition(".")
        offered = listed(preset.get(table, {}).get(name, ()))
        if not signal.is_required and not set(signal.headers) <= set(offered):
            warnings[signal.name] = f"It has {absence(signal.setting, signal.headers, unused)}."
    return warnings


def _grouped_units(layout: Layout, found_in: Sequence[str]) -> list[str | None]:
    """Return the units that have their own columns, going by the required signals."""
    for signal in sorted(layout.signals, key=lambda signal: not signal.is_required):
        units = [
            unit
            for pattern in filter(headers.is_pattern, signal.headers)
            for unit in headers.units_named(pattern, found_in)
        ]
        # "{turbine}_Power" also fits "T01_Reactive_Power".
        units = [
            unit
            for unit in dict.fromkeys(units)
            if not any(unit.startswith((f"{other}_", f"{other} ")) for other in units)
        ]
        if units:
            limits.refuse_above(limits.MAX_UNITS, len(units), f"{layout.fleet.noun}s")
            return list(units)
    return []


def _signal_positions(
    signals: Sequence[Signal], unit: str | None, found_in: Sequence[str]
) -> dict[str, int]:
    found = {}
    for signal in signals:
        names = [
            headers.filled(name, unit) if unit else name
            for name in signal.headers
            if unit or not headers.is_pattern(name)
        ]
        if (at := position(signal.setting, names, found_in)) is not None:
            found[signal.name] = at
    return found
