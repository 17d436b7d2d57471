"""The flag that says why a reading is not to be used, and tests that both domains apply."""

import polars as pl

# What loggers write for "no reading". They count only where the value is impossible anyway.
COMMON_SENTINELS = (
    -99.0, -99.9, -99.99, -273.0, -273.1, -273.15, -273.2, -999.0, -999.9, -1000.0, -9999.0,
    -32768.0, -99999.0, 99.9, 99.99, 999.0, 999.9, 9999.0, 32767.0, 65535.0, 99999.0,
)  # fmt: skip


def flag_column(signal: str) -> str:
    """Name the column that says why a reading of ``signal`` is not to be used."""
    return f"{signal}_flag"


def follows_previous_row() -> pl.Expr:
    """True where no interval is missing between a row and the one before, in order of ``ts``."""
    step_s = pl.col("ts").diff().dt.total_seconds()
    return (step_s <= pl.col("interval_s").shift()).fill_null(False)


def range_reason(value: pl.Expr, low: float | pl.Expr, high: float | pl.Expr) -> pl.Expr:
    """Give ``sentinel`` or ``range`` outside the closed range, and null inside it."""
    is_outside = (value < low) | (value > high)
    is_sentinel = value.round(2).is_in(COMMON_SENTINELS)
    reason = pl.when(is_sentinel).then(pl.lit("sentinel")).otherwise(pl.lit("range"))
    return pl.when(is_outside).then(reason)


def without_flagged(frame: pl.DataFrame) -> pl.DataFrame:
    """Null every reading that has a flag, which is how methods expect their input."""
    return frame.with_columns(
        pl.when(pl.col(flag_column(name)).is_null()).then(pl.col(name)).alias(name)
        for name in frame.columns
        if flag_column(name) in frame.columns
    )
