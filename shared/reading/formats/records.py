"""Splitting delimited text line by line, for files too untidy to read in bulk."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import polars as pl

from shared.errors import UserError
from shared.reading.formats.table import IS_OVERLONG
from shared.reading.notes import LINE, Reading, counted, first_place

DAMAGED = "\ufffd"
"""Marks a cell that must not be read as a value."""

_LONGEST_RECORD_LINES = 50
_BATCH_ROWS = 20_000
_CELLS = "cells"

Record = tuple[int, list[str]]


def split_records(lines: Iterable[str], separator: str) -> Iterator[Record]:
    """Yield each record's first line number and its cells.

    A quoted cell may span lines, but a quote that is never closed stays in its
    cell and does not swallow the rows below.
    """
    source = iter(lines)
    ahead: deque[str] = deque()
    number = 1
    while (line := ahead.popleft() if ahead else next(source, None)) is not None:
        used = 1
        if '"' not in line:
            cells = line.rstrip("\r\n").split(separator)
        else:
            ahead.extend(islice(source, _LONGEST_RECORD_LINES - len(ahead)))
            cells, used = _split_quoted(line, ahead, separator)
        yield number, cells
        number += used
        for _ in range(used - 1):
            ahead.popleft()


def _split_quoted(line: str, ahead: Iterable[str], separator: str) -> tuple[list[str], int]:
    reader = csv.reader(
        chain([line], ahead), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        return next(reader), reader.line_num
    except csv.Error:
        mark = re.escape(separator)
        cell = rf'(?:^|(?<={mark}))(?: *"([^"]*)" *(?={mark}|$)|([^{mark}]*))'
        found = re.findall(cell, line.rstrip("\r\n"))
        return [quoted or bare for quoted, bare in found], 1


def gather(
    records: Iterable[Record],
    positions: Sequence[int],
    *,
    width: int,
    separator: str,
    ends_in_newline: bool,
) -> Reading:
    """Collect some columns of records that should each have ``width`` cells."""
    names = [str(at) for at in positions]
    schema = pl.Schema({LINE: pl.UInt32, _CELLS: pl.UInt32} | dict.fromkeys(names, pl.String))

    def picked(number: int, cells: list[str]) -> list[object]:
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        count = len(cells)
        if count > width:
            cells[width - 1] = separator.join(cells[width - 1 :])
        cells += [""] * (width - count)
        return [number, count, *(cells[at].strip() or None for at in positions)]

    filled = (record for record in records if any(map(str.strip, record[1])))
    batches = [pl.DataFrame(schema=schema)]
    while batch := [picked(*record) for record in islice(filled, _BATCH_ROWS)]:
        batches.append(pl.DataFrame(batch, schema, orient="row"))
    rows = pl.concat(batches).with_columns((pl.col(_CELLS) > width).alias(IS_OVERLONG))
    _refuse_wider_than_header(rows, width)
    return _mark_cut_line(rows, positions, width, ends_in_newline)


def _refuse_wider_than_header(rows: pl.DataFrame, width: int) -> None:
    overlong = rows.filter(IS_OVERLONG)
    if overlong.height > max(10, rows.height / 2):
        raise UserError(
            f"most rows have more cells than the header's {width} "
            f"({first_place(overlong)}). If numbers hold commas, export it with "
            "semicolons or quotes; else give every column a name."
        )


def _mark_cut_line(
    rows: pl.DataFrame, positions: Sequence[int], width: int, ends_in_newline: bool
) -> Reading:
    """Spoil the cell in which the file breaks off: ``12`` may have been ``1234``."""
    short = rows.filter(pl.col(_CELLS).is_between(2, width - 1))
    warnings = []
    if rows.height and (count := rows[_CELLS][-1]) < width:
        line = rows[LINE][-1]
        others = short.filter(pl.col(LINE) != line)
        is_last = pl.col(LINE) == line
        spoilt = []
        for at in (at for at in positions if at >= count - 1):
            cell = pl.col(str(at))
            is_number = cell.str.contains(r"^[-+]?\d*([.,]\d*)?$") & others.is_empty()
            is_cut = is_last & (is_number | (not ends_in_newline))
            spoilt.append(
                pl.when(is_cut).then(cell.fill_null("") + DAMAGED).otherwise(cell).alias(str(at))
            )
        rows, short = rows.with_columns(spoilt), others
        warnings.append(f"The last line ({line}) is cut off after {count} of {width} cells.")
    if short.height:
        warnings.append(
            f"Found {counted(short.height, 'row')} with fewer cells than the header "
            f"({first_place(short)}); the last cells count as empty."
        )
    return Reading(rows.drop(_CELLS), warnings)
