"""Opening the sheets of xlsx and xls workbooks."""

import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO

import fastexcel
import polars as pl

from shared.errors import UserError
from shared.reading import limits
from shared.reading.formats.table import HEAD_ROWS, Table, find_heading
from shared.reading.notes import LINE, Reading

# The address of a cell that holds something. An empty one, there for its format, is not loaded.
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>(?!</)"""
)
_BLOCK_BYTES = 2**22
_OVERLAP_BYTES = 1024


def refuse_vast_sheets(archive: zipfile.ZipFile) -> None:
    """Reject an xlsx file with a stray far cell, as sheets are loaded densely.

    The cells themselves are looked at: a sheet's ``<dimension>`` may be absent or overstated.
    """
    for name in archive.namelist():
        if name.startswith("xl/") and name.endswith(".xml") and "sheet" in name.lower():
            with archive.open(name) as sheet:
                column, row = _far_corner(sheet)
            letters = enumerate(reversed(column))
            n_columns = sum((ord(letter) - ord("@")) * 26**place for place, letter in letters)
            limits.refuse_above(
                limits.MAX_SHEET_CELLS,
                n_columns * row,
                f"cells in one sheet, which reaches column {column} and row {row}",
                "Delete stray cells far from the table, or save it as CSV.",
            )


def _far_corner(sheet: IO[bytes]) -> tuple[str, int]:
    columns, last_row, tail = {b""}, 0, b""
    while block := sheet.read(_BLOCK_BYTES):
        text = tail + block
        # A match at the very end cannot tell whether its cell is empty; the next block can.
        cells = _FILLED_CELL.findall(text.removesuffix(b"<").removesuffix(b">"))
        columns |= {column for column, _ in cells}
        last_row = max([last_row, *map(int, {row for _, row in cells})])
        tail = text[-_OVERLAP_BYTES:]
    return max(columns, key=lambda column: (len(column), column)).decode().upper(), last_row


def open_workbook(path: Path, expected: Collection[str]) -> Iterator[Table]:
    """Yield the table of each sheet that is not empty."""
    try:
        # As bytes, the format is told from the content and not from the extension.
        workbook = fastexcel.read_excel(path.read_bytes())
        for name in workbook.sheet_names:
            sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells = sheet.to_polars()
            head = [[cell or "" for cell in row] for row in cells.head(HEAD_ROWS).rows()]
            if any(cell.strip() for row in head for cell in row):
                heading = find_heading(head, expected)
                yield Table(heading, partial(_load, cells, heading.height), sheet=name)
    except BaseException as error:
        # A damaged xls file can make the parser panic, and that error has no importable class.
        is_panic = type(error).__name__ == "PanicException"
        if not is_panic and not isinstance(error, fastexcel.FastExcelError):
            raise
        raise UserError(
            f"the workbook is damaged or has a password ({str(error).splitlines()[0]})."
            " Save it again without one."
        ) from error


def _load(cells: pl.DataFrame, skipped: int, positions: Sequence[int]) -> Reading:
    columns = cells.select(pl.nth(at).alias(str(at)) for at in positions)
    return Reading(columns.with_row_index(LINE, 1).slice(skipped))
