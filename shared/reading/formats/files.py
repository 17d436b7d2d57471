"""Opening a file by its content, and finding the tables in it.

Members of archives are unpacked one at a time under names of our own, so no path
in an archive is ever written to.
"""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, TypeVar

import polars as pl

from shared.errors import UserError
from shared.reading import headers, limits
from shared.reading.formats.delimited import open_delimited
from shared.reading.formats.table import Heading, Table, unnamed
from shared.reading.formats.workbooks import open_workbook, refuse_vast_sheets
from shared.reading.notes import LINE, NotThisKindError, Reading, naming

T = TypeVar("T")

_JUNK_NAMES = {"__macosx", "thumbs.db", "desktop.ini"}
_BLOCK_BYTES = 2**20
_DAMAGED_ARCHIVE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
)


def is_junk(path: str) -> bool:
    """Tell the hidden, lock and index files that systems leave beside data."""
    return any(part.startswith((".", "~$")) or part.lower() in _JUNK_NAMES for part in _parts(path))


def read_tables(
    path: Path,
    read: Callable[[Table], T],
    *,
    encoding: str | None,
    expected: Collection[str],
) -> tuple[list[T], list[str]]:
    """Apply ``read`` to each table in a file; return the results and warnings.

    A member or sheet for which ``read`` raises `NotThisKindError` is passed over
    with a warning, unless all are. ``expected`` column names help to find the
    header and the code page.
    """
    results = []
    try:
        size = path.stat().st_size
        limits.refuse_above(limits.MAX_FILE_BYTES, size, "bytes")
        opener = _Opener(encoding, expected, limits.allowed_expansion(size))
        for table in opener.tables(path, member="", depth=0):
            try:
                with naming(table.place):
                    results.append(read(table))
            except NotThisKindError as error:
                opener.passed_over.append(str(error))
    except _DAMAGED_ARCHIVE as error:
        raise UserError(
            f"the archive is damaged or incomplete ({error}). Copy or pack it again."
        ) from error
    except OSError as error:
        raise UserError(f"it cannot be read: {error.strerror or error}.") from error
    if not results:
        raise NotThisKindError(" ".join(opener.passed_over[:3]) or "it holds no table.")
    return results, [f"Passed over {reason}" for reason in opener.passed_over]


@dataclass
class _Opener:
    """Walks one file, keeping count of what its archives expand to."""

    encoding: str | None
    expected: Collection[str]
    allowed_bytes: int
    expanded_bytes: int = 0
    members: int = 0
    passed_over: list[str] = field(default_factory=list)

    def tables(self, path: Path, member: str, depth: int) -> Iterator[Table]:
        limits.refuse_above(
            limits.MAX_ARCHIVE_DEPTH, depth, "archives within one another", "Unpack it."
        )
        with path.open("rb") as file:
            magic = file.read(4)
        with TemporaryDirectory(prefix="sunvane-") as folder:
            scratch = Path(folder, "content")
            if magic.startswith(b"\x1f\x8b"):
                with gzip.open(path) as packed:
                    self._unpack(packed, scratch)
                yield from self.tables(scratch, member, depth + 1)
            elif magic in (b"PK\x03\x04", b"PK\x05\x06") and not self._is_workbook(path):
                yield from self._members(path, scratch, member, depth)
            else:
                try:
                    with naming(member):
                        for table in self._open(path, magic, scratch):
                            yield replace(table, member=member)
                except NotThisKindError as error:
                    self.passed_over.append(str(error))

    def _open(self, path: Path, magic: bytes, scratch: Path) -> Iterator[Table]:
        if magic == b"PAR1":
            yield _open_parquet(path)
        elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            yield from open_workbook(path, self.expected)
        else:
            yield open_delimited(path, scratch, self.encoding, self.expected)

    def _is_workbook(self, path: Path) -> bool:
        """Tell a workbook from a plain zip, after checking the size of either."""
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            self.members += len(entries)
            limits.refuse_above(limits.MAX_ARCHIVE_MEMBERS, self.members, "members")
            self._refuse_expansion(sum(entry.file_size for entry in entries))
            if any(entry.flag_bits & 1 for entry in entries):
                raise UserError("the archive has a password. Unpack it first.")
            names = set(archive.namelist())
            if not names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
                return False
            refuse_vast_sheets(archive)
            return True

    def _members(self, path: Path, scratch: Path, member: str, depth: int) -> Iterator[Table]:
        with zipfile.ZipFile(path) as archive:
            for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
                if entry.is_dir() or is_junk(entry.filename):
                    continue
                with archive.open(entry) as packed:
                    self._unpack(packed, scratch)
                name = PurePosixPath(member, *_parts(entry.filename))
                yield from self.tables(scratch, str(name), depth + 1)

    def _unpack(self, packed: IO[bytes] | gzip.GzipFile, target: Path) -> None:
        with target.open("wb") as file:
            while block := packed.read(_BLOCK_BYTES):
                self._refuse_expansion(len(block))
                self.expanded_bytes += file.write(block)

    def _refuse_expansion(self, more_bytes: int) -> None:
        if self.expanded_bytes + more_bytes > self.allowed_bytes:
            raise UserError(
                f"the archive expands to more than {self.allowed_bytes / 1e6:,.0f} MB, "
                "the limit for its size. If it is sound, unpack it first."
            )


def _parts(path: str) -> list[str]:
    return [part for part in path.replace("\\", "/").split("/") if part.strip(".")]


def _open_parquet(path: Path) -> Table:
    def collect(query: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.DataFrame:
        try:
            return query(pl.scan_parquet(path, glob=False)).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise UserError(
                f"the Parquet file is damaged ({str(error).splitlines()[0]}). Export it again."
            ) from error

    def load(positions: Sequence[int]) -> Reading:
        columns = [pl.nth(at).alias(str(at)) for at in positions]
        rows = collect(lambda scan: scan.select(columns))
        for at, dtype in zip(positions, rows.dtypes, strict=True):
            if dtype.is_nested() or dtype in (pl.Binary, pl.Object):
                raise UserError(
                    f"column {names[at]!r} holds {dtype}, not plain values. "
                    "Export it as numbers or text."
                )
        return Reading(rows.with_row_index(LINE, 1))

    names = collect(lambda scan: scan.head(0)).columns
    limits.refuse_above(limits.MAX_COLUMNS, len(names), "columns")
    height = collect(lambda scan: scan.select(pl.len())).item()
    limits.refuse_above(limits.MAX_ROWS, height, "rows")
    return Table(
        Heading([headers.tidy(name) or unnamed(at) for at, name in enumerate(names)]), load
    )
