"""Finding a log's columns by their values, where their headers are not the usual ones."""

import re
from collections.abc import Mapping

import polars as pl

from shared.reading.formats.table import Table
from shared.reading.roster import Roster
from shared.reading.time.stamps import CLOCK, IS_BARE_DATE, glimpse_clock
from shared.reading.values.numerals import MISSING_WORDS

_MOST_COLUMNS = 60
_ROWS_TRIED = 2000
_NO_UNIT = re.compile(
    r"code|stat|prio|level|sever|class|count|durat|index|^column \d", re.IGNORECASE
)
_NO_END = re.compile(r"ack|quit|creat|modif|updat|receiv|local|utc", re.IGNORECASE)
_CODE = re.compile(r"code|stat|alarm|error|fault|event|fehler|码", re.IGNORECASE)


def free_columns(table: Table, taken: Mapping[str, int]) -> dict[int, pl.Series]:
    """Read, as text, the columns that nothing has claimed."""
    width = min(len(table.heading.names), _MOST_COLUMNS)
    free = [at for at in range(width) if at not in taken.values()]
    rows = table.read({str(at): at for at in free}).rows if free else pl.DataFrame()
    rows = rows.gather_every(1 + rows.height // _ROWS_TRIED)
    return {at: as_text(rows[str(at)]) for at in free}


def as_text(cells: pl.Series) -> pl.Series:
    """Give cells as trimmed text, with null for those that say there is no value."""
    text = pl.first().cast(pl.String).str.strip_chars()
    known = pl.when(~text.str.to_lowercase().is_in(MISSING_WORDS)).then(text)
    return cells.to_frame().select(known).to_series()


def unit_column(table: Table, free: Mapping[int, pl.Series], roster: Roster) -> int | None:
    """Find the column whose values are the site's turbines or trackers."""
    best, most = None, 0
    for at, cells in free.items():
        names = cells.drop_nulls().str.strip_suffix(".0").unique()
        is_numeric = names.str.contains(r"^\d+$").all()
        if names.len() > 3 * len(roster.units) or (
            is_numeric and _NO_UNIT.search(table.heading.names[at])
        ):
            continue
        n_known = sum(roster.find(name) is not None for name in names)
        # Small numbers may be anything, so all of them must be units.
        if n_known > most and n_known >= names.len() * (1 if is_numeric else 0.5):
            best, most = at, n_known
    return best


def time_columns(free: Mapping[int, pl.Series]) -> list[int]:
    """Find the columns of timestamps, the earliest first."""
    clocks = {at: glimpse_clock(cells) for at, cells in free.items() if not _is_numeric(cells)}
    timed = {
        at: rows for at, rows in clocks.items() if rows is not None and not rows[IS_BARE_DATE].all()
    }
    if len(timed) < 2:
        return list(timed)
    first = next(iter(timed.values()))[CLOCK]
    lags = {at: (rows[CLOCK] - first).dt.total_seconds().to_frame() for at, rows in timed.items()}
    return sorted(timed, key=lambda at: lags[at].select(pl.median(CLOCK)).item() or 0)


def may_be_an_end(header: str) -> bool:
    """Tell whether a further time may be an event's end, and not when it was noticed."""
    return not _NO_END.search(header)


def message_column(free: Mapping[int, pl.Series]) -> int | None:
    """Find the column with the most different words."""
    texts = {at: cells.drop_nulls().unique() for at, cells in free.items()}
    letters = {at: int(own.str.count_matches(r"\p{L}").sum()) for at, own in texts.items()}
    wordy = [at for at, own in texts.items() if letters[at] >= 2 * max(len(own), 1)]
    return max(wordy, key=letters.__getitem__, default=None)


def code_column(table: Table, free: Mapping[int, pl.Series]) -> int | None:
    """Find the first column of numbers that is named like a state or a code."""
    named = (at for at in free if _CODE.search(table.heading.names[at]))
    return next((at for at in named if _is_numeric(free[at])), None)


def holds_measurements(free: Mapping[int, pl.Series]) -> bool:
    """Tell a table of readings, many of whose columns have fractions, from a log."""
    n_measured = sum(
        bool(cells.str.contains(r"^-?\d*[.,]\d*[1-9]").any()) for cells in free.values()
    )
    return n_measured >= min(max(1, len(free) / 3), 3)


def _is_numeric(cells: pl.Series) -> bool:
    return 0 < cells.count() == cells.cast(pl.Float64, strict=False).count()
