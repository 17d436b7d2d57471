"""Finding families of like columns, one for each turbine or inverter, under any naming."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from shared.reading import headers
from shared.reading.values.ownership import evident_name
from sunvane.add.inspection import vocabulary

PLACEHOLDER = "{turbine}"

_TOKEN = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_a-zA-Z]+")
_NOUN = re.compile(
    rf"(?<![a-z])({vocabulary.UNIT_NOUNS})(?![a-z])|[号#]|风机|逆变器", re.IGNORECASE
)
_LONGEST_NAME_TOKENS = 14
_MAIN_CLUES = [*vocabulary.WIND_CLUES["power_kw"], *vocabulary.WIND_CLUES["wind_speed_ms"]]


@dataclass(frozen=True)
class Family:
    """Columns that differ only in a unit's name: their pattern, and each unit's header."""

    pattern: str
    members: dict[str, str]

    @property
    def names_machines(self) -> bool:
        """Whether its headers say that they are turbines or inverters, and not phases."""
        name, header = next(iter(self.members.items()))
        is_evident = all(
            evident_name(own) == own for own in self.members
        ) and not name.lower().startswith("p")
        return is_evident or _NOUN.search(header) is not None


def _splits(header: str) -> Iterator[tuple[str, str]]:
    """Yield each way to read a header as a pattern and a name.

    A channel number beside the name differs between columns too, and becomes ``*``.
    """
    tokens = list(_TOKEN.finditer(header))
    for at, first in enumerate(tokens):
        for last in tokens[at : at + _LONGEST_NAME_TOKENS]:
            name = header[first.start() : last.end()]
            pattern = f"{header[: first.start()]}{PLACEHOLDER}{header[last.end() :]}"
            yield pattern, name
            for number in re.finditer(r"\d+", pattern):
                yield f"{pattern[: number.start()]}*{pattern[number.end() :]}", name


def _all_families(names: Collection[str]) -> list[Family]:
    found: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for header in names:
        for pattern, name in _splits(header):
            found[pattern].append((name, header))
    return [
        Family(pattern, dict(own))
        for pattern, own in found.items()
        if len(dict(own)) == len(own) > 1
    ]


def _machines_only(family: Family) -> Family:
    """Drop a plant's total from among numbered units, and ``T1_Gen`` from beside ``T1``."""
    numbered = [name for name in family.members if re.search(r"\d", name)]
    names = set(numbered if numbered[1:] else family.members)

    def extends_another(name: str) -> bool:
        gaps = list(re.finditer(r"[\W_]+", name))
        return any(name[: gap.start()] in names or name[gap.end() :] in names for gap in gaps)

    kept = {name: own for name, own in family.members.items() if name in names}
    return Family(family.pattern, {name: kept[name] for name in kept if not extends_another(name)})


def _differ_as_names_do(names: Collection[str]) -> bool:
    """Tell ``1A`` and ``1B`` from one device's ``622 Total`` and ``622 Phase``."""
    numbers = {tuple(re.findall(r"\d+", name)) for name in names}
    return len(numbers) > 1 or numbers == {()} or len(set(map(len, names))) == 1


def given_family(pattern: str, names: Sequence[str]) -> Family:
    """Find the columns that a pattern from the settings stands for."""
    units = headers.units_named(pattern, names)
    found = {unit: headers.find([headers.filled(pattern, unit)], names) for unit in units}
    return _machines_only(Family(pattern, {unit: names[at[0]] for unit, at in found.items() if at}))


def leading_family(powers: Collection[str], others: Collection[str]) -> Family | None:
    """Find the largest family among columns of power.

    Names without a number count only if they are called machines, or if another main signal, among
    the ``others``, has the same ones.
    """
    shared = [
        family.members.keys()
        for family in _all_families(
            vocabulary.candidates(vocabulary.WIND_CLUES["wind_speed_ms"], others)
        )
    ]

    def is_of_units(family: Family) -> bool:
        names = family.members
        return (
            len(names) > 1
            and _differ_as_names_do(names)
            and not all(map(vocabulary.PHASE.fits, family.members.values()))
            and not vocabulary.candidates(_MAIN_CLUES, [name for name in names if len(name) > 3])
            and (
                all(
                    re.search(r"\d", name) or (_NOUN.match(name) and not _NOUN.fullmatch(name))
                    for name in names
                )
                or names.keys() in shared
            )
        )

    def merit(family: Family) -> tuple[object, ...]:
        before, after = family.pattern.split(PLACEHOLDER)
        name = next(iter(family.members))
        is_cut = before[-1:].isalnum() + (after[:1].isalnum() and not after[:1].isupper())
        is_called = bool(_NOUN.match(name))
        return (
            len(family.members),
            # A bare placeholder would match every column of every file.
            bool(before.strip() or after.strip()),
            "*" not in before,
            "*" not in after,
            -is_cut,
            is_called,
            -len(name),
        )

    families = _all_families(powers)
    largest = max((len(family.members) for family in families), default=0)
    likely = (family for family in families if 3 * len(family.members) >= largest)
    ranked = sorted(
        (own for own in map(_machines_only, likely) if own.members), key=merit, reverse=True
    )
    return next(filter(is_of_units, ranked), None)


def families_of(units: Collection[str], names: Collection[str]) -> list[Family]:
    """Sort the columns that name one of some units into families. Most units must have each."""
    by_pattern: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for header in names:
        for pattern, name in _splits(header):
            if name in units:
                by_pattern[pattern][name].append(header)
    families, taken = [], set[str]()
    for pattern in sorted(by_pattern, key=lambda own: (-len(by_pattern[own]), "*" in own)):
        own: Mapping[str, list[str]] = by_pattern[pattern]
        members = {
            unit: found[0] for unit, found in own.items() if not found[1:] and found[0] not in taken
        }
        if 2 * len(members) > len(units):
            families.append(Family(pattern, members))
            taken |= set(members.values())
    return families
