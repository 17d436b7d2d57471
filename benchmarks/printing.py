"""How the benchmarks print their tables."""

import polars as pl


def markdown_tables(decimals: int) -> pl.Config:
    """Give a context in which frames print whole, as Markdown."""
    return pl.Config(
        tbl_formatting="MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=200,
        fmt_str_lengths=80,
        float_precision=decimals,
    )
