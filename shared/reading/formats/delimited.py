"""Opening delimited text, whatever its separator, encoding and line ends."""

import codecs
import os
import shutil
from collections import Counter
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import dropwhile, islice
from pathlib import Path
from typing import TextIO

import numpy as np
import polars as pl

from shared.reading.formats.code_pages import find_encoding
from shared.reading.formats.records import Record, gather, split_records
from shared.reading.formats.table import HEAD_ROWS, Table, count_expected, find_heading
from shared.reading.notes import LINE, Reading

BULK_BYTES = 500_000

# In order of preference: commas also occur inside numbers and sentences.
_SEPARATORS = "\t;|,"
_HEAD_CHARACTERS = 2**19
_BLOCK_BYTES = 2**18


def open_delimited(
    path: Path, scratch: Path, encoding: str | None, expected: Collection[str]
) -> Table:
    """Find the table in a text file; ``scratch`` may take a copy in UTF-8."""
    encoding, warnings = find_encoding(path, encoding, expected)
    if codecs.lookup(encoding).name != "utf-8" or _has_bare_returns(path):
        with (
            path.open(encoding=encoding, errors="replace") as source,
            scratch.open("w", encoding="utf-8", errors="replace") as copy,
        ):
            shutil.copyfileobj(source, copy)
        path = scratch
    with _open_text(path) as file:
        lines = file.read(_HEAD_CHARACTERS).split("\n")[:HEAD_ROWS]
    heads = {
        separator: list(split_records((f"{line}\n" for line in lines), separator))
        for separator in _SEPARATORS
    }
    separator = max(heads, key=lambda mark: _merit(heads[mark], expected))
    head = heads[separator]
    heading = find_heading([cells for _, cells in head], expected)
    body = _Body(
        path,
        separator,
        width=len(heading.names),
        first_line=head[heading.height][0] if heading.height < len(head) else len(lines) + 1,
        is_padded=any(f'{separator} "' in line for line in lines),
    )
    return Table(heading, body.load, warnings=warnings)


def _open_text(path: Path) -> TextIO:
    return path.open(encoding="utf-8-sig", errors="replace", newline="\n")


def _has_bare_returns(path: Path) -> bool:
    with path.open("rb") as file:
        opening = file.read(_BLOCK_BYTES)
    return opening.count(b"\r") > 1.5 * opening.count(b"\n")


def _merit(head: Sequence[Record], expected: Collection[str]) -> tuple[int, int]:
    """Rank a separator by the names it reveals, then by the rows it splits alike."""
    split = [cells for _, cells in head if len(cells) > 1]
    names = max(
        (count_expected(cells, expected) for cells in split if _has_words(cells)),
        default=0,
    )
    return names, max(Counter(map(len, split)).values(), default=0)


def _has_words(cells: Sequence[str]) -> bool:
    return sum(cell.lstrip('# "')[:1].isalpha() for cell in islice(cells, 20)) > 1


@dataclass(frozen=True)
class _Body:
    """The lines of data below a header."""

    path: Path
    separator: str
    width: int
    first_line: int
    is_padded: bool

    def load(self, positions: Sequence[int]) -> Reading:
        """Read a large file in bulk if its lines have the header's width, else one by one."""
        if self.path.stat().st_size >= BULK_BYTES and not self.is_padded:
            with ThreadPoolExecutor(1) as pool:
                separators = pool.submit(self._count_separators)
                rows = self._scan(positions)
            if rows is not None and rows.height * (self.width - 1) == separators.result():
                return Reading(rows)
        with self.path.open("rb") as raw:
            raw.seek(-1, os.SEEK_END)
            ends_in_newline = raw.read() in b"\r\n"
        with _open_text(self.path) as file:
            records = split_records(file, self.separator)
            return gather(
                dropwhile(lambda record: record[0] < self.first_line, records),
                positions,
                width=self.width,
                separator=self.separator,
                ends_in_newline=ends_in_newline,
            )

    def _scan(self, positions: Sequence[int]) -> pl.DataFrame | None:
        lines = pl.scan_csv(
            self.path,
            has_header=False,
            separator=self.separator,
            skip_lines=self.first_line - 1,
            schema={str(at): pl.String for at in range(self.width)},
            glob=False,
        )
        try:
            rows = lines.select(str(at) for at in positions).collect()
        except pl.exceptions.PolarsError:
            return None
        return rows.with_row_index(LINE, self.first_line)

    def _count_separators(self) -> int:
        """Count the separators in the data.

        polars does not look past the last column asked for, so it would miss a line
        whose cells have shifted.
        """
        count = 0
        block = np.empty(_BLOCK_BYTES, np.uint8)
        with self.path.open("rb") as file:
            for _ in range(self.first_line - 1):
                file.readline()
            while size := file.readinto(block.data):
                count += int(np.count_nonzero(block[:size] == ord(self.separator)))
        return count
