"""The sampled values of one layout, arranged so that columns can be compared."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.reading import headers
from shared.reading.units import is_unit
from shared.reading.values import shapes
from sunvane.add.inspection import families, vocabulary
from sunvane.add.inspection.families import Family
from sunvane.add.inspection.survey import Glance

_MOST_UNITS_STACKED = 12


@dataclass(frozen=True)
class Sample:
    """Rows in order of unit and time. A family of columns is stacked into one, under its pattern.

    Attributes
    ----------
    labels
        Each column's name, with the unit that stands below its header.
    families
        Those of its columns that are patterns, the one of power first.
    rival
        A column that may be the true power, with that family only its parts.
    """

    glance: Glance
    time_s: Floats
    series: Floats
    columns: dict[str, Floats]
    labels: dict[str, str]
    families: dict[str, Family] = field(default_factory=dict)
    rival: str | None = None

    @property
    def span_days(self) -> float:
        return (shapes.quantile(self.time_s, 1) - shapes.quantile(self.time_s, 0)) / 86_400

    def named(self, clues: Sequence[vocabulary.Clue]) -> list[str]:
        """List the columns whose headers fit some clues, the likeliest first."""
        found = vocabulary.candidates(clues, self.labels)
        # Each unit's own sensor goes before one for the whole plant.
        return sorted(found, key=lambda name: name not in self.families)

    def headers_of(self, name: str) -> list[str]:
        return list(self.families[name].members.values()) if name in self.families else [name]

    def is_counter(self, name: str) -> bool:
        """Tell a cumulative counter. A few hours of rising power are none."""
        if self.span_days < 1 and not vocabulary.ENERGY.fits(self.labels[name]):
            return False
        values, is_tried = self.columns[name], self.series < _MOST_UNITS_STACKED
        found = [
            shapes.is_counter(values[self.series == one])
            for one in np.unique(self.series[is_tried])
        ]
        return 2 * sum(found) >= max(len(found), 1)

    def rate(self, name: str) -> Floats:
        """Give a column's values, or for a counter its gain per second."""
        values = self.columns[name]
        if not self.is_counter(name):
            return values
        step_s, gain = np.diff(self.time_s, append=np.nan), np.diff(values, append=np.nan)
        is_sound = (step_s > 0) & (step_s <= 2 * shapes.quantile(step_s, 0.5)) & (gain >= 0)
        return np.where(is_sound, gain / np.where(is_sound, step_s, 1), np.nan)


def samples_of(tables: Sequence[Glance], power: Sequence[str] = ()) -> list[Sample]:
    """Make one sample of each layout. ``power`` holds the user's names for it, if any."""
    layouts: dict[tuple[str, ...], list[Glance]] = {}
    for table in tables:
        if table.numbers.width:
            layouts.setdefault(tuple(table.heading.names), []).append(table)
    plain = [_joined(alike) for alike in layouts.values()]
    leading = [_leading_family(sample, power) for sample in plain]
    # A file of wind speeds may have the turbines that another file's power has shown.
    units = {unit for family in leading if family for unit in family.members}
    return [
        replace(
            _stacked(own, family, units),
            rival=_rival(family, own) if family and not power else None,
        )
        for own, family in zip(plain, leading, strict=True)
    ]


def _joined(tables: Sequence[Glance]) -> Sample:
    frames = [
        table.numbers.with_columns(
            pl.lit(table.timing.time_s if table.timing else None, pl.Float64).alias("\0time"),
            (f"{at}" + pl.lit("" if table.units is None else table.units.fill_null(""))).alias(
                "\0unit"
            ),
        )
        for at, table in enumerate(tables)
    ]
    rows = pl.concat(frames, how="diagonal").sort("\0unit", "\0time", maintain_order=True)
    heading = tables[0].heading
    below = {name: heading.unit_below(at).strip("[]() ") for at, name in enumerate(heading.names)}
    columns = {own.name: shapes.readings(own) for own in rows.drop("\0time", "\0unit")}
    return Sample(
        tables[0],
        rows["\0time"].to_numpy(),
        rows["\0unit"].rle_id().cast(pl.Float64).to_numpy(),
        columns,
        {name: f"{name} ({below[name]})" if is_unit(below[name]) else name for name in columns},
    )


def _leading_family(sample: Sample, power: Sequence[str]) -> Family | None:
    names = list(sample.columns)
    if power:
        found = (families.given_family(name, names) for name in filter(headers.is_pattern, power))
        return next((family for family in found if family.members), None)
    if sample.glance.units is not None and sample.glance.units.n_unique() > 1:
        return None
    for clue in vocabulary.WIND_CLUES["power_kw"]:
        if powers := vocabulary.candidates([clue], sample.labels):
            return families.leading_family(powers, names)
    known = [
        clue for clues in (vocabulary.WIND_CLUES | vocabulary.PV_CLUES).values() for clue in clues
    ]
    unnamed = set(names) - set(
        vocabulary.candidates([*known, vocabulary.TEMPERATURE], sample.labels)
    )
    shaped: dict[str, list[str]] = {}
    for name in (name for name in names if name in unnamed and not vocabulary.is_telling(name)):
        shaped.setdefault(re.sub(r"\d+", "#", name), []).append(name)
    alike = [
        own
        for own in shaped.values()
        if own[1:] and _rise_together([sample.columns[n] for n in own])
    ]
    return families.leading_family(max(alike, key=len), names) if alike else None


def _rise_together(columns: Sequence[Floats]) -> bool:
    """Tell like signals of neighbouring machines from a logger's numbered channels."""
    tops = np.array([shapes.quantile(values, 0.99) for values in columns])
    alike = [
        shapes.rank_correlation(one, other) > 0.6 and 0.3 * top < other_top < 3 * top
        for one, other, top, other_top in zip(columns, columns[1:], tops, tops[1:], strict=False)
    ]
    return bool(np.mean(alike) > 0.6)


def _rival(family: Family, sample: Sample) -> str | None:
    """Name a lone column of power, if the family may only be its phases, strings or meters."""
    alone = [
        name
        for name in sample.named(vocabulary.WIND_CLUES["power_kw"][:1])
        if name not in family.members.values()
    ]
    bare = headers.key(headers.without_placeholder(family.pattern))
    winds = families.families_of(
        family.members, sample.named(vocabulary.WIND_CLUES["wind_speed_ms"])
    )
    if family.names_machines or (winds and not any(headers.key(name) in bare for name in alone)):
        return None
    return next(iter(alone), None)


def _stacked(sample: Sample, leading: Family | None, known: Collection[str]) -> Sample:
    units = list(leading.members if leading else sorted(known))
    free = [name for name in sample.columns if not leading or name not in leading.members.values()]
    found = [*filter(None, [leading]), *(families.families_of(units, free) if units else [])]
    if not found:
        return sample
    members = {header for family in found for header in family.members.values()}
    tried = units[:: -(-len(units) // _MOST_UNITS_STACKED)]
    blank = np.full(len(sample.time_s), np.nan)
    columns = {
        family.pattern: np.concatenate(
            [sample.columns.get(family.members.get(u, ""), blank) for u in tried]
        )
        for family in found
    }
    labels = {
        family.pattern: family.pattern + sample.labels[header].removeprefix(header)
        for family in found
        for header in list(family.members.values())[:1]
    }
    if leading:
        labels[leading.pattern] = sample.labels[next(iter(leading.members.values()))]
    for name in (name for name in sample.columns if name not in members):
        columns[name], labels[name] = np.tile(sample.columns[name], len(tried)), sample.labels[name]
    series = np.concatenate([sample.series * len(tried) + at for at in range(len(tried))])
    by_pattern = {family.pattern: family for family in found}
    return Sample(
        sample.glance, np.tile(sample.time_s, len(tried)), series, columns, labels, by_pattern
    )
