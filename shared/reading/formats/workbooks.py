"""Opening the sheets of xlsx and xls workbooks."""

import io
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
# The record that opens an Excel 5 or 95 workbook, whose text is in a code page.
_BIFF5_START = b"\x09\x08\x08\x00\x00\x05\x05\x00"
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
    # As bytes, the format is told from the content and not from the extension.
    content = path.read_bytes()
    is_old = not content.startswith(b"PK") and _BIFF5_START in content
    for name, cells in _guarded(_old_sheets(content) if is_old else _sheets(content)):
        head = [[cell or "" for cell in row] for row in cells.head(HEAD_ROWS).rows()]
        if any(cell.strip() for row in head for cell in row):
            heading = find_heading(head, expected)
            yield Table(heading, partial(_load, cells, heading.height), sheet=name)


def _guarded(sheets: Iterator[tuple[str, pl.DataFrame]]) -> Iterator[tuple[str, pl.DataFrame]]:
    try:
        yield from sheets
    except BaseException as error:
        # A damaged xls file can make the parser panic, and that error has no importable class.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = str(error).partition("\n")[0]
        raise UserError(
            f"the workbook is damaged or has a password ({cause}). Save it again without one."
        ) from error


def _sheets(content: bytes) -> Iterator[tuple[str, pl.DataFrame]]:
    workbook = fastexcel.read_excel(content)
    for name in workbook.sheet_names:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        yield name, sheet.to_polars()


def _old_sheets(content: bytes) -> Iterator[tuple[str, pl.DataFrame]]:
    """Read with xlrd, as fastexcel garbles the text of East Asian code pages."""
    import xlrd

    workbook = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def text(cell: xlrd.sheet.Cell) -> str | None:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, workbook.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return str(round(cell.value, 9)).removesuffix(".0")
        return cell.value if cell.ctype == xlrd.XL_CELL_TEXT else None

    for sheet in workbook.sheets():
        columns = (map(text, sheet.col(at)) for at in range(sheet.ncols))
        series = (pl.Series(str(at), list(cells), pl.String) for at, cells in enumerate(columns))
        yield sheet.name, pl.DataFrame(series)


def _load(cells: pl.DataFrame, skipped: int, positions: Sequence[int]) -> Reading:
    columns = cells.select(pl.nth(at).alias(str(at)) for at in positions)
    return Reading(columns.with_row_index(LINE, 1).slice(skipped))
