"""The wind speed bins of IEC 61400-12-1: 0.5 m/s wide, centred on multiples of 0.5."""

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers

BIN_WIDTH_MS = 0.5
MIN_ROWS_PER_BIN = 3


def bin_center(wind_speed_ms: pl.Expr) -> pl.Expr:
    """Centre of the bin that holds each speed; bins include their lower edge."""
    return (wind_speed_ms / BIN_WIDTH_MS + 0.5).floor() * BIN_WIDTH_MS


def bin_number(wind_speed_ms: Floats) -> Integers:
    """Count the same bins from zero, for arrays."""
    return np.floor(wind_speed_ms / BIN_WIDTH_MS + 0.5).astype(np.int64)


def rows_by_bin(wind_speed_ms: Floats) -> list[Integers]:
    """Give the row numbers of each bin of at least three rows; speeds must not be negative."""
    # NumPy sorts small integers in linear time.
    number = bin_number(wind_speed_ms).astype(np.int16)
    bins = np.split(np.argsort(number, kind="stable"), np.bincount(number).cumsum())
    return [rows for rows in bins if len(rows) >= MIN_ROWS_PER_BIN]


def bin_power(rows: pl.DataFrame, *by: str) -> pl.DataFrame:
    """Apply the method of bins to ``wind_speed_ms`` and ``power_kw``.

    Parameters
    ----------
    rows : polars.DataFrame
        Normal rows, with ``wind_speed_ms`` [m/s] and ``power_kw`` [kW].
    by : str
        Columns to group by as well, such as the month.

    Returns
    -------
    polars.DataFrame
        For each group in ``by`` and each bin of at least three rows: ``bin_ms``,
        the mean ``wind_speed_ms`` and ``power_kw``, ``n_rows``, and the mean's
        ``standard_error_kw``.

    References
    ----------
    .. [1] IEC 61400-12-1, the method of bins.
    """
    power_kw = pl.col("power_kw")
    return (
        rows.group_by(*by, bin_ms=bin_center(pl.col("wind_speed_ms")))
        .agg(
            pl.col("wind_speed_ms").mean(),
            power_kw.mean(),
            n_rows=pl.len(),
            standard_error_kw=power_kw.std() / pl.len().sqrt(),
        )
        .filter(pl.col("n_rows") >= MIN_ROWS_PER_BIN)
        .sort(*by, "bin_ms")
    )


def pool_by_speed(wind_speed_ms: Floats, power_kw: Floats) -> tuple[Floats, Floats, Floats]:
    """Reduce rows to the speed, mean power and row count of each 0.01 m/s.

    Weighted by the counts, these pose the same least-squares problem as the rows
    do, and a year of data shrinks to under 2,000 points.
    """
    speeds_ms, member, counts = np.unique(
        wind_speed_ms.round(2), return_inverse=True, return_counts=True
    )
    return speeds_ms, np.bincount(member, power_kw) / counts, counts.astype(np.float64)
