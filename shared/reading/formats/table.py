"""A table within a file: its header, what stands around it, and its cells."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import polars as pl

from shared.errors import UserError
from shared.reading import headers, limits
from shared.reading.notes import LINE, NotThisKindError, Reading, first_place
from shared.reading.units import is_unit

HEAD_ROWS = 300
"""How far down the header is looked for."""

IS_OVERLONG = "is_overlong"
"""The column marking rows with more cells than the header has."""

Loader = Callable[[Sequence[int]], Reading]
"""Reads the columns at some positions, named by position, with `LINE` beside them."""

_GLIMPSED_CELLS = 10
_MOST_STACKED_ROWS = 6
_DATE = r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2}"
_CLOCK = re.compile(r"\d:\d\d(?!\)|\])")
_VALUE = re.compile(rf"[-+]?\d[\d.,\s]*([eE][-+]?\d+)?$|NaN$|{_DATE}")


@dataclass(frozen=True)
class Heading:
    """The rows above a table's data.

    Attributes
    ----------
    names, units
        Each column's header, and its cell in the units row if there is one.
    preamble
        The lines above the header, with their cells joined by ``": "``.
    height
        How many rows stand above the first row of data.
    """

    names: list[str]
    units: list[str] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)
    height: int = 0

    def unit_below(self, position: int) -> str:
        """Return a column's cell in the units row; empty if it has none."""
        return self.units[position] if position < len(self.units) else ""

    def stated(self, label: str) -> str | None:
        """Return what the preamble says after a label, as in ``Turbine: T01``."""
        shape = re.compile(rf"(?:{label})\s*[:=][\s:]*(.+)", re.IGNORECASE)
        found = (shape.fullmatch(line) for line in self.preamble)
        return next((match[1] for match in found if match), None)


@dataclass(frozen=True)
class Table:
    """One table of a file, of which only the heading has been read.

    Attributes
    ----------
    member, sheet
        Its path within an archive and its sheet in a workbook, or empty.
    """

    heading: Heading
    load: Loader
    member: str = ""
    sheet: str = ""
    warnings: Sequence[str] = ()

    @property
    def place(self) -> str:
        """Where in its file the table is; empty if it is the whole file."""
        return ", ".join(filter(None, [self.member, self.sheet and f"sheet {self.sheet}"]))

    def read(self, positions: Mapping[str, int]) -> Reading:
        """Read columns under new names, without empty rows and repeated headers."""
        wanted = list(dict.fromkeys(positions.values()))
        loaded = self.load(wanted)
        rows = loaded.rows
        if rows[str(wanted[0])].has_nulls():
            rows = rows.filter(pl.any_horizontal(pl.col(str(at)).is_not_null() for at in wanted))
        rows = self._without_repeated_headers(rows, wanted)
        return Reading(
            rows.select(
                LINE,
                IS_OVERLONG if IS_OVERLONG in rows else pl.lit(False).alias(IS_OVERLONG),
                *(pl.col(str(at)).alias(name) for name, at in positions.items()),
            ),
            [*self.warnings, *loaded.warnings],
        )

    def _without_repeated_headers(self, rows: pl.DataFrame, wanted: Sequence[int]) -> pl.DataFrame:
        first = str(wanted[0])
        if rows.schema[first] != pl.String:
            return rows
        names = self.heading.names
        known = {name.lower() for name in names if name}
        text = pl.col(first).str.strip_chars('\ufeff# "').str.to_lowercase()
        starts_with_digit = (pl.col(first) >= "0") & (pl.col(first) < ":")
        suspects = rows.filter(~starts_with_digit).filter(text.is_in(list(known)))
        repeated = []
        for index, row in enumerate(suspects.iter_rows(named=True)):
            cells = {at: headers.tidy(str(row[str(at)] or "")).lower() for at in wanted}
            if all((cell or unnamed(at)) == names[at].lower() for at, cell in cells.items()):
                repeated.append(row[LINE])
            elif sum(cell in known for cell in cells.values()) > 1:
                raise UserError(
                    f"a second header ({first_place(suspects.slice(index, 1))}) has "
                    "other columns than the first. Save each part as its own file."
                )
        return rows.filter(~pl.col(LINE).is_in(repeated)) if repeated else rows


def count_expected(cells: Sequence[str], expected: Collection[str]) -> int:
    """Count the expected column names that a row holds."""
    keys = {headers.key(headers.split_unit(cell)[0]) for cell in cells}
    return len(keys & {headers.key(headers.split_unit(name)[0]) for name in expected} - {""})


def unnamed(position: int) -> str:
    """Name a column that has no header: ``column 1`` is the first."""
    return f"column {position + 1}"


def find_heading(head: Sequence[Sequence[str]], expected: Collection[str]) -> Heading:
    """Find the header among a table's first rows.

    It is the row of names with most of the ``expected`` ones, and among equals
    the fullest one that is no wider than the data. Rows of words stacked below it belong to it.
    """
    if not any(cell.strip() for row in head for cell in row):
        raise NotThisKindError("it is empty. Export it again.")
    limits.refuse_above(limits.MAX_COLUMNS, max(map(len, head)), "columns")
    has_values = [any(map(_is_value, row)) for row in head]
    data_width = max(
        (len(row) for row, is_data in zip(head, has_values, strict=True) if is_data),
        default=limits.MAX_COLUMNS,
    )

    def merit(index: int) -> tuple[int, int]:
        row = head[index]
        # A Campbell logger's first line describes the logger.
        if sum(map(_is_value, row[:_GLIMPSED_CELLS])) > _GLIMPSED_CELLS / 2 or "TOA5" in row[:1]:
            return -1, 0
        names = [cell for cell in row if cell.strip() and not _is_value(cell)]
        if has_values[index] and (index or 2 * len(names) < len(row)):
            return count_expected(names, expected) - 1, 0
        fullness = sum(not is_unit(name) for name in names)
        return count_expected(names, expected), fullness * (fullness <= data_width)

    at = max(range(len(head)), key=merit)
    if merit(at)[0] < 0 and _is_data(head[at]):
        return Heading([unnamed(position) for position in range(len(head[at]))], height=at)
    below = _stacked_below(head[at + 1 :], has_values[at + 1 :])
    units = max(below, key=lambda row: sum(map(is_unit, row)), default=[])
    beside = [*reversed(head[max(at - _MOST_STACKED_ROWS, 0) : at]), *below]
    names = _told_apart([headers.tidy(cell) for cell in head[at]], beside, len(beside) - len(below))
    return Heading(
        [name or unnamed(position) for position, name in enumerate(names)],
        [cell.strip() for cell in units] if any(map(is_unit, units)) else [],
        [headers.tidy(": ".join(filter(str.strip, row))) for row in head[:at] if row],
        at + 1 + len(below),
    )


def _is_value(cell: str) -> bool:
    return _VALUE.match(cell.strip()) is not None


def _is_data(row: Sequence[str]) -> bool:
    """Tell readings from a header of numbers, which holds no date."""
    return any(re.match(_DATE, cell.strip()) for cell in row)


def _stacked_below(
    rows: Sequence[Sequence[str]], has_values: Sequence[bool]
) -> list[Sequence[str]]:
    """Return the rows of units and further names between a header and its data."""
    count = next((at for at, is_data in enumerate(has_values) if is_data), len(rows))
    dated = next((at for at, row in enumerate(rows[: _MOST_STACKED_ROWS + 1]) if _is_data(row)), 0)
    # A row of serial numbers is no data if more words follow it.
    if dated > count and not has_values[dated - 1] and any(map(str.strip, rows[dated - 1])):
        count = dated
    if count == len(rows) or count > _MOST_STACKED_ROWS:
        count = int(bool(rows) and any(map(is_unit, rows[0])))
    return list(takewhile(lambda row: not any(map(_CLOCK.search, row)), rows[:count]))


def _told_apart(names: list[str], beside: Sequence[Sequence[str]], n_above: int) -> list[str]:
    """Join repeated names to the row above or below that best tells them apart."""
    counts = Counter(filter(None, names))
    best = names
    for index, row in enumerate(beside if max(counts.values(), default=0) > 1 else ()):
        joined, label = [], ""
        for name, cell in zip(names, [*row, *[""] * len(names)], strict=False):
            # A label above stands once for its whole group of columns.
            label = headers.tidy(cell) or (label if index < n_above else "")
            parts = (label, name) if index < n_above else (name, label)
            joined.append(" ".join(parts).strip() if counts[name] > 1 else name)
        best = max(best, joined, key=lambda names: len(set(names)))
    return best
