"""Turning a table with one reading per row into one with a column per signal."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from shared.reading import headers, limits
from shared.reading.formats.table import IS_OVERLONG, Heading, Table
from shared.reading.notes import LINE, Reading, left_out
from shared.reading.units import is_unit

_UNIT_HEADERS = ("unit", "units", "uom", "unit of measure", "eng units", "einheit")


def with_a_column_per_tag(table: Table, keys: Sequence[int], tag: int, value: int) -> Table:
    """Pivot a table, given the positions of its tags, its values, and what tells rows apart.

    The tags become headers, after those of the ``keys``: the timestamp, and perhaps the unit.
    """
    names = table.heading.names
    stated = [at for at in headers.find(_UNIT_HEADERS, names) if at not in (*keys, tag, value)]
    key_names = [str(at) for at in range(len(keys))]
    wanted = dict(zip(key_names, keys, strict=True)) | {"tag": tag, "value": value}
    reading = table.read(wanted | dict(zip(["stated"], stated, strict=False)))
    rows = reading.rows.with_columns(pl.col("tag").cast(pl.String))
    warnings = [*reading.warnings, *left_out(rows.filter(pl.col("tag").is_null()), "with no tag")]
    rows = rows.drop_nulls("tag").with_columns(
        # A repeated autumn hour has each stamp twice.
        turn=pl.int_range(pl.len()).over(*key_names, "tag"),
        value=pl.when(~pl.col(IS_OVERLONG)).then("value"),
    )
    tags = rows.unique("tag", keep="first", maintain_order=True)
    limits.refuse_above(limits.MAX_COLUMNS, tags.height, "tags", "Check `columns.tag`.")
    units = tags["stated"].cast(pl.String).fill_null("").to_list() if stated else []
    moment = [*key_names, "turn"]

    def load(positions: Sequence[int]) -> Reading:
        chosen = {at: tags["tag"][at - len(keys)] for at in positions if at >= len(keys)}
        own = rows.filter(pl.col("tag").is_in(list(chosen.values()))) if chosen else rows
        values = (
            pl.col("value").filter(pl.col("tag") == name).first().alias(str(at))
            for at, name in chosen.items()
        )
        return Reading(own.group_by(moment, maintain_order=True).agg(pl.first(LINE), *values))

    heading = Heading(
        [*(names[at] for at in keys), *map(headers.tidy, tags["tag"])],
        [*map(table.heading.unit_below, keys), *(unit * is_unit(unit) for unit in units)],
        table.heading.preamble,
    )
    return replace(table, heading=heading, load=load, warnings=warnings)
