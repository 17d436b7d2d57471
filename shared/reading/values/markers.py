"""Finding the numbers that a logger writes for "no reading"."""

import re
from collections.abc import Mapping

import polars as pl

from shared.quality.flags import COMMON_SENTINELS
from shared.reading.notes import Reading, counted
from shared.reading.values.numerals import SENTINEL, voided

_FEWEST_ROWS = 3
_MOST_MARKERS = 5
_REPEATED_DIGIT = re.compile(r"(\d)\1{2,}")


def void_shared_markers(rows: pl.DataFrame, is_impossible: Mapping[str, pl.Expr]) -> Reading:
    """Void, in every signal, a number that is a marker in one of them.

    A marker is a repeated number that is impossible for some signal. Where it could be a true
    reading of another, it counts if both have it at once, or if it is as odd as -88.88.

    Parameters
    ----------
    rows : polars.DataFrame
        Values as written, before any conversion.
    is_impossible : mapping
        For each signal, where its value cannot be true.
    """
    witnessed = pl.concat(
        rows.select(value=pl.col(name).filter(test)) for name, test in is_impossible.items()
    )
    counts = witnessed["value"].value_counts(name="n").sort("n", "value", descending=True)
    repeated = counts.filter(pl.col("n") >= _FEWEST_ROWS, pl.col("value") != 0)
    warnings = []
    for marker, n_witnessed in repeated.head(_MOST_MARKERS).iter_rows():
        holds = {name: pl.col(name) == marker for name in is_impossible}
        is_witnessed = pl.any_horizontal(holds[name] & is_impossible[name] for name in holds)
        is_odd = marker in COMMON_SENTINELS or _REPEATED_DIGIT.fullmatch(
            re.sub(r"\D", "", f"{marker:g}")
        )
        disguised = rows.select(
            (held & ~is_impossible[name] & (is_witnessed | (_is_held(held) & bool(is_odd))))
            .fill_null(False)
            .alias(name)
            for name, held in holds.items()
        )
        fewest = _FEWEST_ROWS if is_odd else max(_FEWEST_ROWS, n_witnessed / 3)
        found = [column for column in disguised if column.sum() >= fewest]
        for column in found:
            rows = voided(rows, column.name, pl.lit(column), SENTINEL)
        if found:
            warnings.append(
                f"{marker:g} marks missing readings, so it was also left out of "
                f"{counted(int(sum(column.sum() for column in found)), 'cell')} of "
                f"{', '.join(column.name for column in found)}."
            )
    return Reading(rows, warnings)


def _is_held(is_marker: pl.Expr) -> pl.Expr:
    return is_marker.shift(1, fill_value=False) | is_marker.shift(-1, fill_value=False)
