"""A row's neighbours in time, as expressions that do not reach across gaps."""

import polars as pl

from shared.quality.flags import follows_previous_row


def unbroken_stretch() -> pl.Expr:
    """Number the stretches of rows with no interval missing between them."""
    return (~follows_previous_row()).cum_sum()


def shifted(values: pl.Expr, rows: int) -> pl.Expr:
    """The value `rows` earlier (later if negative), or null across a gap."""
    stretch = unbroken_stretch()
    return pl.when(stretch == stretch.shift(rows)).then(values.shift(rows))
