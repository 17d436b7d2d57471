"""Table declarations. One declaration gives the DDL, the UI's schema, the checks and the docs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

# For tables of intervals. A turbine-day is only 144 rows: a file each would be mostly overhead.
FILE_LAYOUT = "PARTITIONED BY (site, year(day))"
# Working state: parsed files before merging, and sums kept so as not to read history again.
PRIVATE_SCHEMAS = ("intake", "interim")
POLARS_TYPES: Mapping[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "DOUBLE": pl.Float64(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMPTZ": pl.Datetime("us", "UTC"),
    "BLOB": pl.Binary(),
    "VARCHAR[]": pl.List(pl.String),
}


@dataclass(frozen=True)
class Column:
    """A column. A change to a volatile one does not make anything downstream stale."""

    name: str
    type: str
    description: str
    is_required: bool = False
    choices: tuple[str, ...] = ()
    is_volatile: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """A lake table.

    Attributes
    ----------
    name
        ``schema.table``.
    key
        Columns that identify a row.
    site_columns
        Gives the further columns that one site's settings call for, such as its temperatures.
        The table gains them when the site's rows are first written.
    keeps_history
        Writes replace rows with the same ``key`` and leave the partition's other rows alone.
    in_force_flags
        Such a table never loses a row: withdrawing a partition sets these columns to false.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    site_columns: Callable[[Any], Sequence[Column]] | None = None
    keeps_history: bool = False
    in_force_flags: tuple[str, ...] = ()

    @property
    def is_private(self) -> bool:
        return self.name.partition(".")[0] in PRIVATE_SCHEMAS

    @property
    def is_interim(self) -> bool:
        return self.name.startswith("interim.")

    def has(self, column: str) -> bool:
        return any(own.name == column for own in self.columns)

    def requires(self, column: str) -> bool:
        return any(own.name == column and own.is_required for own in self.columns)

    def columns_for(self, site: Any = None) -> tuple[Column, ...]:
        """Give the fixed columns, then those of the site."""
        extra = self.site_columns(site) if self.site_columns and site is not None else ()
        return tuple({column.name: column for column in (*self.columns, *extra)}.values())

    def frame(self, records: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
        """Make rows of this table from dicts. Missing keys are null, and others are ignored."""
        return pl.DataFrame(list(records), self.empty().schema)

    def empty(self) -> pl.DataFrame:
        return self._no_rows.clone()

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        return conform(pl.DataFrame(), self.columns)


def conform(rows: pl.DataFrame, columns: Sequence[Column]) -> pl.DataFrame:
    """Give ``rows`` exactly these columns and types. Absent columns and NaN become null."""
    schema = {column.name: POLARS_TYPES[column.type] for column in columns}
    if not rows.columns:
        return pl.DataFrame(schema=schema)

    given = dict(zip(rows.columns, rows.dtypes, strict=True))
    mended = [
        (pl.col(name) if name in given else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in schema.items()
        if name not in given or given[name] != dtype
    ]
    rows = rows.with_columns(mended) if mended else rows
    return rows[list(schema)].with_columns(pl.col(pl.Float64).fill_nan(None))


SITE = Column("site", "VARCHAR", "The site's name in sunvane.toml.", is_required=True)
TS = Column("ts", "TIMESTAMPTZ", "Start of the interval.", is_required=True)
INTERVAL = Column("interval_s", "INTEGER", "Length of the interval.")


def with_interval(name: str, unit: str, description: str) -> tuple[Column, ...]:
    """Declare an estimate with the two ends of its 95% interval."""
    return (
        Column(f"{name}{unit}", "DOUBLE", description),
        Column(f"{name}_low{unit}", "DOUBLE", "Lower end of its 95% interval."),
        Column(f"{name}_high{unit}", "DOUBLE", "Upper end of its 95% interval."),
    )
