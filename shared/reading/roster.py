"""The turbines or trackers that a site's files give power for, and the spellings of their names."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations, product


def name_key(name: str) -> tuple[str, ...]:
    """Reduce a name to its letters and numbers, so that ``WTG 02`` and ``wtg2`` are the same."""
    runs = re.findall(r"\d+|\D+", unicodedata.normalize("NFKC", name).casefold())
    parts = (run.lstrip("0") or "0" if run.isdigit() else re.sub(r"[\W_]", "", run) for run in runs)
    return tuple(filter(None, parts)) or (name,)


def natural_order(name: str) -> list[str]:
    """Sort ``T2`` before ``T10``."""
    return [part.zfill(12) if part.isdigit() else part for part in name_key(name)] + [name]


def same_name(name: str, known: Collection[str]) -> str | None:
    """Return the one known name that differs at most in spacing, case and leading zeros."""
    if name in known:
        return name
    alike = [other for other in known if name_key(other) == name_key(name)]
    return alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class Roster:
    """What one file needs to know of its site's other files.

    Attributes
    ----------
    spellings
        Each name under which a file gives power, with the one that the tables use.
    has_weather
        Whether some file of measurements has no power, and so may complete the others.
    """

    spellings: Mapping[str, str] = field(default_factory=dict)
    has_weather: bool = False

    @property
    def units(self) -> list[str]:
        return sorted(set(self.spellings.values()))

    def find(self, name: str) -> str | None:
        """Return the unit that a log or weather file means. ``2`` may mean ``WTG02``."""
        if found := self.spellings.get(name) or same_name(name, self.units):
            return found
        key = name_key(name)
        numbers = tuple(filter(str.isdigit, key))
        alike = [
            unit
            for unit in self.units
            if numbers == tuple(filter(str.isdigit, name_key(unit)))
            and numbers in (key, name_key(unit))
        ]
        return alike[0] if len(alike) == 1 else None


def gather_roster(files: Iterable[tuple[Collection[str], date, date]]) -> Roster:
    """Settle a site's names, given each file's units with power and its first and last day.

    The first spelling stays. Names that have power on the same days are different machines.
    """
    spans: dict[str, set[tuple[date, date]]] = {}
    has_weather = False
    for units, *span in files:
        has_weather |= not units
        for name in units:
            spans.setdefault(name, set()).add((span[0], span[1]))
    variants: dict[tuple[str, ...], list[str]] = {}
    for name in spans:
        variants.setdefault(name_key(name), []).append(name)
    spellings: dict[str, str] = {}
    for names in variants.values():
        are_several = any(
            a == b or (a[0] < b[1] and b[0] < a[1])
            for one, other in combinations(names, 2)
            for a, b in product(spans[one], spans[other])
        )
        spellings |= {name: name if are_several else names[0] for name in names}
    return Roster(spellings, has_weather)
